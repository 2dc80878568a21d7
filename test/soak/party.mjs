// The library nodes of the soak: a provider and a requester that stay, and a visitor that comes and goes.
import assert from 'node:assert/strict'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from 'pervasive-link'
import { childSettings } from '../support/child.mjs'
import { loadOf, unlessGone } from './load.mjs'

const { role, dir, peers, leak } = childSettings()
const node = await createNode({ dir, peers })

const POLICY = `name: polite
scope: task
rules:
  - { id: short, stage: pre, require: 'size(input) < 1000', reason: Too long. }
  - { id: polite, stage: post, require: '!output.contains("RUDE")', reason: Rude. }
`
const shout = (text) => text.toUpperCase()

async function* words(text, task) {
  for (const word of text.split(' ')) {
    task.progress(0.5, word)
    yield word
  }
}

async function wait(text, task) {
  task.progress(0, 'waiting')
  await once(task.signal, 'abort')
  return text
}

const leaked = []

/** What `--leak` plants: a call leaves 2 KiB of heap and as much in a buffer, and one in 200 one of all that is counted. */
function leaking(text) {
  if (leaked.push([Array.from({ length: 256 }, () => text), Buffer.alloc(2048, text)]) % 200 === 0) {
    setInterval(() => leaked, 3_600_000).unref()
    process.setMaxListeners(0).on('leak', () => leaked)
    createSocket('udp4').bind(0, '127.0.0.1').unref()
  }
  return shout(text)
}

async function provider() {
  await node.provide({ name: 'shout', idempotent: true }, leak ? leaking : shout)
  await node.provide({ name: 'paid', price: 0.01 }, shout)
  await node.provide({ name: 'words' }, words)
  await node.provide({ name: 'wait' }, wait)
  await node.provide({ name: 'fail' }, () => Promise.reject(new Error('as asked')))
  await node.provide({ name: 'ask' }, (text, task) => task.ask(text))
  await node.provide({ name: 'delegate' }, async (text, task) => (await task.call('helper', text)).output)
  await node.provide({ name: 'size', input: '*/*' }, (bytes) => String(bytes.length))
  return loadOf(
    {
      async 'a capability that comes and goes'(count) {
        const name = `passing.n${count % 16}`
        await node.provide({ name }, shout)
        await sleep(500)
        await node.withdraw(name)
      },
      'an event': (count) => node.publish('soak.tick', count),
      'shared state': (count) => node.state.set(`soak.${count % 16}`, count)
    },
    700
  )
}

async function requester() {
  await node.provide({ name: 'helper', idempotent: true }, shout)
  const policies = [(await node.policy.add(POLICY)).cid]
  // One signal for the whole run, as an application has: whatever stays attached to it shows.
  const { signal } = new AbortController()
  const gives = async (expected, ...call) => {
    const [target, input, options] = call
    assert.equal((await node.call(target, input, { signal, ...options })).output, expected)
  }
  const fails = (code, ...call) => assert.rejects(node.call(...call), { code })
  return loadOf(
    {
      'an idempotent call': () => gives('A', 'shout', 'a'),
      'a paid call': () => gives('A', 'paid', 'a'),
      'a keyed call': (count) => gives('A', 'paid', 'a', { idempotencyKey: `key ${count}` }),
      'a conversation': (count) => gives('A', 'shout', 'a', { conversation: `talk ${count >> 2}` }),
      'a call under a policy': () => gives('A', 'shout', 'a', { policies }),
      'a denied output': () => fails('POLICY_DENIED', 'shout', 'rude', { policies }),
      'a delegated call': () => gives('A', 'delegate', 'a'),
      'a question': () => gives('yes', 'ask', 'a', { onQuestion: () => 'yes' }),
      'a stream': () => gives('abc', 'words', 'a b c'),
      async 'a stream that is left'() {
        for await (const word of node.stream('words', 'a b c', { signal })) return assert.equal(word, 'a')
      },
      'a failure': () => fails('TASK_FAILED', 'fail', 'a'),
      'a cancellation'() {
        const caller = new AbortController()
        return fails('CANCELLED', 'wait', 'a', { signal: caller.signal, onProgress: () => caller.abort() })
      },
      'a timeout': () =>
        assert.rejects(node.call('wait', 'a', { timeout: 1000 }), { code: /TIMEOUT|NO_PROV/ }),
      async 'a submitted task'() {
        assert.equal((await node.task(await node.submit('paid', 'a')).result()).output, 'A')
      },
      async 'a file, then erased'(count) {
        if (count % 8 !== 0) return
        const file = await node.put(Buffer.alloc(300_000, String(count)), { type: 'image/png' })
        const { output, receipt } = await node.call('size', file)
        assert.equal(output, '300000')
        await node.erase(receipt.trace)
      },
      'a call to a passing capability': (count) =>
        unlessGone(node.call(`passing.n${count % 16}`, 'a', { timeout: 1000 })),
      'a call to a visitor': () => unlessGone(node.call('visitor.slow', 'a', { timeout: 3000 })),
      'a search': () => node.discover({ input: 'text/plain' }, { timeout: 2000 })
    },
    110
  )
}

/** It always has tasks open, in both directions, when it goes. */
async function visitor() {
  await node.provide({ name: 'visitor.slow' }, (text) => sleep(1000, text))
  return loadOf(
    {
      wait: () => node.call('wait', 'a', { timeout: 2000 }),
      stream: () => node.call('words', 'a b c'),
      program: () => node.call('cat', 'a')
    },
    500
  )
}

const load = await { provider, requester, visitor }[role]()
process.on('message', async (message) => {
  if (message === 'work') load.work()
  if (message === 'rest') process.send({ tally: await load.rest() })
  if (message === 'leave') process.exit(await node.stop({ drain: 100 }))
})
process.send({ addresses: node.addresses })
