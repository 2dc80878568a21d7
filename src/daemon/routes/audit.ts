import { CAR, json, lines, plainText, sendBytes } from '../replies.js'
import { LOG_FILTER } from '../request-shapes.js'
import { CID, DID, LOG_ENTRY, TIME } from '../response-shapes.js'
import { jsonBody, type Reply, route } from '../route.js'
import { anything, choice, closed, flag, integer, list, open, type Shape, text } from '../shape.js'
import { ENTRY_TYPE } from './history.js'

const ENTRY_FILTER = { ...LOG_FILTER, type: ENTRY_TYPE }
const COSIGNATURE = { witness: DID, time: TIME }
const FALSE: Shape<false> = { const: false, description: 'Leaves the key out.' }

const EXPORT_TYPES = { car: CAR.type, jsonl: 'application/x-ndjson', csv: 'text/csv; charset=utf-8' }
const EXPORT: Reply<{ format: keyof typeof EXPORT_TYPES; pieces: AsyncIterable<Uint8Array> }> = {
  type: '*/*',
  send: ({ format, pieces }, context) => sendBytes(context, EXPORT_TYPES[format], pieces)
}

export const AUDIT_ROUTES = [
  route({
    id: 'streamLog',
    method: 'GET',
    path: '/v1/log',
    summary: "Streams the log's entries, oldest first",
    parameters: closed({}, ENTRY_FILTER),
    reply: lines(LOG_ENTRY),
    handle: ({ node }, { parameters }) => node.log.list(parameters)
  }),
  route({
    id: 'getCheckpoint',
    method: 'GET',
    path: '/v1/log/checkpoint',
    summary: "A signed note of the log's size and root",
    reply: plainText(),
    handle: ({ node }) => node.log.checkpoint()
  }),
  route({
    id: 'verifyLog',
    method: 'POST',
    path: '/v1/log/verify',
    summary: 'Checks every entry and the tree',
    body: jsonBody(closed({}, { checkpoint: text('An earlier checkpoint, which the log must extend.') })),
    reply: json(
      open(
        { size: integer(), root: text('Base64.'), verdict: text('What this proves, for people.') },
        {
          extends: integer("The checkpoint's size. Without one, truncation cannot be ruled out."),
          witnesses: list(open({ ...COSIGNATURE, size: integer() }))
        }
      )
    ),
    handle: ({ node }, { body }) => node.log.verify(body)
  }),
  route({
    id: 'exportLog',
    method: 'GET',
    path: '/v1/log/export',
    summary: 'Streams the log as evidence, JSON Lines or CSV',
    parameters: closed(
      {},
      {
        ...ENTRY_FILTER,
        format: choice(['car', 'jsonl', 'csv'], 'Default: `car`.'),
        payloads: flag('Adds the inputs and outputs.')
      }
    ),
    reply: EXPORT,
    handle: ({ node }, { parameters }) => ({
      format: parameters.format ?? 'car',
      pieces: node.log.export(parameters)
    })
  }),
  route({
    id: 'witnessLog',
    method: 'POST',
    path: '/v1/log/witness',
    summary: 'Has the log co-signed now. Fails if no witness does',
    body: jsonBody(closed({}, { witnesses: list(DID, "Default: the node's usual ones.") })),
    reply: json(
      open({
        checkpoint: text('The signed note, with its cosignatures.'),
        size: integer(),
        witnesses: list(open(COSIGNATURE)),
        failures: list(open({ witness: DID, code: text(), message: text() }))
      })
    ),
    handle: ({ node }, { body, signal }) => node.witnesses.ask(body.witnesses, { signal })
  }),
  route({
    id: 'listForks',
    method: 'GET',
    path: '/v1/log/forks',
    summary: 'The logs that this node, as their witness, has seen fork',
    reply: json(
      open({
        forks: list(
          open({ did: DID, origin: text(), size: integer(), proof: anything('For anyone to check.') })
        )
      })
    ),
    handle: async ({ node }) => ({ forks: await node.witnesses.forks() })
  }),
  route({
    id: 'erase',
    method: 'POST',
    path: '/v1/erase',
    summary: 'Removes inputs, outputs and files from the disk. Receipts stay',
    body: jsonBody(closed({ id: text('A trace id, or the CID of a task, a receipt or a file.') })),
    reply: json(
      open({
        tasks: integer(),
        payloads: integer(),
        files: integer(),
        kept: list(open({ cid: CID, neededBy: text() }), 'What is still needed, and stays.')
      })
    ),
    handle: ({ node }, { body }) => node.erase(body.id)
  }),
  route({
    id: 'backup',
    method: 'POST',
    path: '/v1/backup',
    summary:
      "Streams the store and the files, without the daemon's registries and bundles. Give either `passphrase` or `key`",
    body: jsonBody(closed({}, { passphrase: text("Protects the node's key in the backup."), key: FALSE })),
    reply: CAR,
    handle: ({ node }, { body }) => node.backup(body)
  })
]
