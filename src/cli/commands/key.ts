import type { Command } from 'commander'
import type { Revoked } from '../../trust/views.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { reach, whileStopped } from '../reach.js'
import { did, notEmpty } from '../values.js'

export function define(program: Command): void {
  const key = addCommand(program, 'key', "show or change the node's key, or revoke a stolen one", [
    'key show',
    'key rotate'
  ])
  addCommand(key, 'show', "print the folder's DID, making a key if it has none", [
    'key show --dir ./member'
  ]).action(action(show))
  addCommand(key, 'rotate', 'give a stopped node a new key, which inherits from the old one', ['key rotate'])
    .option('--overlay <name>', 'the open overlay in which that holds (default: where it last ran)', notEmpty)
    .action(action(rotate))
  addCommand(key, 'revoke', 'say, for good, that a key is stolen; nodes that trust this one shut it out', [
    'key revoke did:key:z6Mk…'
  ])
    .argument('<did>', "the stolen key; rotate first if it is this node's", did)
    .action(action(revoke))
}

async function show(session: Session): Promise<void> {
  const own = await reach(session, {
    running: async (client) => (await client.json<{ did: string }>({ path: '/v1/status' })).did,
    async stopped(dir) {
      const { openFolder } = await import('../../node/folder.js')
      const { signer, store } = await openFolder(dir, { create: true })
      await store.close()
      return signer.did
    }
  })
  await session.out.result({ did: own }, () => [own])
}

async function rotate(session: Session, options: { overlay?: string }): Promise<void> {
  const { out, suggest } = session
  const { rotateKey } = await import('../../node/rotation.js')
  const rotation = await whileStopped(session, (dir) => rotateKey(dir, options))
  await out.result(rotation, () => [rotation.successor])
  out.note(
    `It succeeds ${rotation.predecessor}, and the node's addresses change with it.`,
    `Peers learn of it at the next start: ${suggest('start')}`,
    `If the old key was stolen, then: ${suggest('key', 'revoke', rotation.predecessor)}`
  )
}

async function revoke(session: Session, _: unknown, stolen: string): Promise<void> {
  const result = await new Client(session).json<Revoked>({ path: '/v1/keys/revoke', body: { did: stolen } })
  await session.out.result(result, () => [`Revoked ${result.revoked}.`])
}
