// The node whose limits are overstepped.
import { once } from 'node:events'
import { createNode } from 'pervasive-link'
import { NETWORK_LIMITS } from '../../dist/objects/limits.js'
import { childSettings } from '../support/child.mjs'

const { networkLimits, ...options } = childSettings()
Object.assign(NETWORK_LIMITS, networkLimits)
const node = await createNode(options)
await node.provide({ name: 'shout' }, (text) => text.toUpperCase())
await node.provide({ name: 'json', input: 'application/json' }, () => 'read')
await node.provide({ name: 'parts', input: 'multipart/mixed' }, () => 'read')
await node.provide({ name: 'fail' }, (text) => Promise.reject(new Error(text)))
await node.provide({ name: 'endless' }, async function* () {
  for (;;) yield ''
})
await node.provide({ name: 'pattern', input: { type: 'string', pattern: 'a[ab]{28}[cd]' } }, () => 'read')
await node.provide({ name: 'relay' }, (name, task) =>
  task.call(name, '').then(
    () => 'read',
    ({ code, message }) => `${code} ${message}`
  )
)
await node.provide({ name: 'wait' }, (_, task) => once(task.signal, 'abort').then(() => 'ended'))
await node.provide({ name: 'deeper' }, (text, task) =>
  task.call('deeper', text).then(
    ({ output }) => output,
    ({ code }) => code
  )
)
await node.provide({ name: 'inquire' }, async (text, task) => {
  try {
    for (;;) await task.ask(text)
  } catch ({ code }) {
    return code
  }
})
process.send({ did: node.did, addresses: node.addresses })
