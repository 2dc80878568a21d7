// CAR over HTTP. The invocation is signed and validated, with no delegation chain, and the receipt is signed.
// Nothing is stored, and the client does not verify the receipt.
import { buffer } from 'node:stream/consumers'
import * as Client from '@ucanto/client'
import { ed25519 } from '@ucanto/principal'
import * as Server from '@ucanto/server'
import { CAR, HTTP } from '@ucanto/transport'
import { listen } from './http.mjs'

const { Schema } = Server
const Echo = Server.capability({
  can: 'text/echo',
  with: Schema.did(),
  nb: Schema.struct({ text: Schema.string() })
})

export async function serve() {
  const id = await ed25519.generate()
  const server = Server.create({
    id,
    codec: CAR.inbound,
    service: { text: { echo: Server.provide(Echo, ({ capability }) => ({ ok: capability.nb })) } },
    validateAuthorization: () => ({ ok: {} })
  })
  const url = await listen(async (request, response) => {
    const reply = await server.request({ headers: request.headers, body: await buffer(request) })
    response.writeHead(reply.status ?? 200, reply.headers).end(reply.body)
  })
  return { url, did: id.did() }
}

export async function connect({ url, did }) {
  const [issuer, audience] = [await ed25519.generate(), ed25519.Verifier.parse(did)]
  const channel = HTTP.open({ url: new URL(url) })
  const connection = Client.connect({ id: audience, codec: CAR.outbound, channel })
  return async (text) => {
    const { out } = await Echo.invoke({ issuer, audience, with: issuer.did(), nb: { text } }).execute(
      connection
    )
    if (out.error) throw new Error(out.error.message)
    return out.ok.text
  }
}
