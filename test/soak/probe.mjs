// Loaded with --expose-gc and --import into each process that the soak measures. It answers the message 'sample'.
import { createHook } from 'node:async_hooks'
import { EventEmitter, getEventListeners } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { getHeapCodeStatistics } from 'node:v8'
import { Roster } from '../../dist/objects/roster.js'

/** libp2p leaves its deadlines running, for up to 10 s, and each holds on to a signal and a stream. */
const DEADLINE = 10_000

/** Objects that this does not keep alive. */
class Census {
  #members = []

  add(member) {
    this.#members.push({ ref: new WeakRef(member), since: performance.now() })
  }

  living(leastAge = 0) {
    this.#members = this.#members.filter(({ ref }) => ref.deref())
    return this.#members.flatMap(({ ref, since }) =>
      performance.now() - since >= leastAge ? [ref.deref()] : []
    )
  }
}

// getActiveResourcesInfo leaves out what is unref'd, as most of a node's timers are.
const timers = new Census()
const handles = new Census()
createHook({
  init(_id, type, _trigger, resource) {
    if (type === 'Timeout') timers.add(resource)
    else if (/^(TCP|TCPSERVER|PIPE|PIPESERVER|UDP|PROCESS|FSEVENT|SIGNAL)WRAP$/.test(type))
      handles.add(resource)
  }
}).enable()

/** The objects on which one of the methods was called, and for each the first arguments that it was given. */
function watch(...methods) {
  const census = new Census()
  // Not a WeakMap, whose table never shrinks, and would count as growth.
  const seen = Symbol('first arguments')
  for (const [{ prototype }, method, keepsArgument] of methods) {
    const original = prototype[method]
    prototype[method] = function (first, ...rest) {
      if (!Object.hasOwn(this, seen)) {
        Object.defineProperty(this, seen, { value: new Set() })
        census.add(this)
      }
      if (keepsArgument) this[seen].add(first)
      return original.call(this, first, ...rest)
    }
  }
  return () => census.living(DEADLINE + 1000).map((object) => [object, [...object[seen]]])
}

const sources = watch(
  [EventEmitter, 'on', true],
  [EventEmitter, 'addListener', true],
  [EventEmitter, 'prependListener', true],
  [EventTarget, 'addEventListener', true]
)
// `onAbort` puts one real listener on a signal, and its callers in a Roster. So are tasks and requests under way.
const rosters = watch([Roster, 'set', false])

/** Names a function by the start of its text, and anything else by its class. */
function kindOf(value) {
  return typeof value === 'function'
    ? String(value).replaceAll(/\s+/g, ' ').slice(0, 70)
    : value.constructor.name
}

function tally(kinds) {
  const counts = {}
  for (const kind of kinds) counts[kind] = (counts[kind] ?? 0) + 1
  return counts
}

/** Not a short `AbortSignal.timeout`, which fires once and cannot pile up. */
const isHeld = ({ _destroyed: ended, _idleTimeout: wait, _onTimeout: run }) =>
  !ended && !(wait <= DEADLINE && /weakRef\.deref/.test(run))

const counts = () => ({
  timers: tally(timers.living().flatMap((timer) => (isHeld(timer) ? kindOf(timer['_onTimeout']) : []))),
  listeners: tally([
    ...sources().flatMap(([source, events]) =>
      events.flatMap((event) =>
        getEventListeners(source, event).map(() => `${source.constructor.name} ${String(event)}`)
      )
    ),
    ...rosters().flatMap(([roster]) => [...roster.values()].map((value) => `Roster ${kindOf(value)}`))
  ]),
  // A closed handle has no `hasRef`, or one that gives undefined.
  handles: tally(
    handles.living().flatMap((handle) => (handle.hasRef?.() === undefined ? [] : kindOf(handle)))
  ),
  descriptors: { open: readdirSync('/dev/fd').length }
})

/** Without the pages of mapped files: LevelDB maps its tables, which grow with the log, and the system takes those back. */
function resident() {
  if (process.platform !== 'linux') return process.memoryUsage.rss()
  return 1024 * /RssAnon:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
}

/** A WeakRef that was read holds its object until the next turn, and finalizers run a turn after a collection. */
async function collect() {
  await new Promise(setImmediate)
  globalThis.gc()
  await new Promise(setImmediate)
}

async function sample() {
  await collect()
  const counted = counts()
  await collect()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  // Functions that run rarely are still being compiled.
  const code = getHeapCodeStatistics()
  const { user, system } = process.cpuUsage()
  return {
    sizes: {
      heap: (heapUsed - code.code_and_metadata_size - code.bytecode_and_metadata_size) / 2 ** 20,
      buffers: arrayBuffers / 2 ** 20,
      resident: resident() / 2 ** 20
    },
    counts: counted,
    cpuSeconds: (user + system) / 1e6
  }
}

process.on('message', async (message) => {
  if (message === 'sample') process.send({ sample: await sample() })
})
process.on('disconnect', () => process.exit(1))
