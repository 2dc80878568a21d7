// One side of one contender, in a process of its own. A contender's file exports `serve`, which gives an
// address, and `connect`, which makes of that address a function that echoes a text.
import { childSettings } from '../support/child.mjs'
import { median, timed } from './figures.mjs'

const TEXT_BYTES = 256

const { file, address, ...settings } = childSettings()
const { serve, connect } = await import(`./contenders/${file}.mjs`)
const echo = address === undefined ? undefined : await connect(address, settings)
let sent = 0

/** No two texts are the same, so that no cache answers and a reply to another call shows. */
async function call() {
  const text = String(sent++).padEnd(TEXT_BYTES, ' lorem ipsum')
  if ((await echo(text)) !== text) throw new Error(`${file} did not echo its input`)
}

const ORDERS = {
  /** Keeps `lanes` calls in flight, until `calls` have begun or `ms` have passed. */
  async load({ lanes, calls = Infinity, ms = Infinity }) {
    const [first, end] = [sent, performance.now() + ms]
    const times = []
    const lane = async () => {
      while (times.length === 0 || (sent - first < calls && performance.now() < end))
        times.push(await timed(call))
    }
    const took = await timed(() => Promise.all(Array.from({ length: lanes }, lane)))
    return { calls: times.length, rate: (1000 * times.length) / took, latency: median(times) }
  },
  /** In microseconds, on all threads. */
  cpu() {
    const { user, system } = process.cpuUsage()
    return user + system
  }
}

process.on('message', async ({ order, ...details }) => process.send(await ORDERS[order](details)))
process.send(address === undefined ? await serve(settings) : 'connected')
