// Loaded with --expose-gc and --import into each process that the soak measures. It answers the message 'sample'.
import { createHook } from 'node:async_hooks'
import { EventEmitter, getEventListeners } from 'node:events'
import { readdirSync } from 'node:fs'
import { getHeapCodeStatistics } from 'node:v8'

/**
 * Objects that are counted from their second sample on, and that this does not keep alive. Those that last less
 * than the time between two samples, as libp2p's many deadlines do, follow the traffic and are no leak.
 */
class Census {
  #members = []
  #newcomers = []

  add(member) {
    this.#newcomers.push(new WeakRef(member))
  }

  sum(count) {
    const total = this.#members.reduce((sum, member) => sum + (member.deref() ? count(member.deref()) : 0), 0)
    this.#members = [...this.#members, ...this.#newcomers.splice(0)].filter((member) => member.deref())
    return total
  }
}

// getActiveResourcesInfo leaves out unref'd timers, which are most of a node's.
const timers = new Census()
createHook({ init: (_id, type, _trigger, timer) => type === 'Timeout' && timers.add(timer) }).enable()

const sources = new Census()
const eventsOf = new WeakMap()
for (const [{ prototype }, method] of [
  [EventEmitter, 'on'],
  [EventEmitter, 'addListener'],
  [EventEmitter, 'prependListener'],
  [EventTarget, 'addEventListener']
]) {
  const listen = prototype[method]
  prototype[method] = function (event, ...rest) {
    if (!eventsOf.has(this)) {
      eventsOf.set(this, new Set())
      sources.add(this)
    }
    eventsOf.get(this).add(event)
    return listen.call(this, event, ...rest)
  }
}

const listenersOf = (source) => [...eventsOf.get(source)].flatMap((event) => getEventListeners(source, event))

async function sample() {
  globalThis.gc()
  const counts = {
    timers: timers.sum((timer) => (timer['_destroyed'] ? 0 : 1)),
    listeners: sources.sum((source) => listenersOf(source).length)
  }
  await new Promise(setImmediate)
  globalThis.gc()
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage()
  // The compiler goes on optimising for a long time under so light a load.
  const code = getHeapCodeStatistics()
  const { user, system } = process.cpuUsage()
  return {
    heap: (heapUsed - code.code_and_metadata_size - code.bytecode_and_metadata_size) / 2 ** 20,
    buffers: arrayBuffers / 2 ** 20,
    resident: rss / 2 ** 20,
    handles: process.getActiveResourcesInfo().filter((kind) => /(?<!Req)Wrap$/.test(kind)).length,
    descriptors: readdirSync('/dev/fd').length,
    ...counts,
    cpuSeconds: (user + system) / 1e6
  }
}

process.on('message', async (message) => {
  if (message === 'sample') process.send({ sample: await sample() })
})
process.on('disconnect', () => process.exit(1))
