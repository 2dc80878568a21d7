// `node test/browser/scale.mjs [RECEIPTS]`: how long the dashboard's lists take over a long log, and one trace that
// holds a tenth of it. It measures, and fails on no time.
import { join } from 'node:path'
import { createNode } from 'pervasive-link'
import { giveUpAfter, scratchFolder } from '../support/child.mjs'
import { Daemon } from '../workflows/daemons.mjs'
import { launchChromium, openTab } from './browser.mjs'
import { post } from './network.mjs'

const RECEIPTS = Number(process.argv[2] ?? 100_000)
const LANES = 32
const PAGES = 9
giveUpAfter(1500)

function repeat(times, work) {
  const lane = async () => {
    while (times-- > 0) await work()
  }
  return Promise.all(Array.from({ length: LANES }, lane))
}

const dir = join(scratchFolder(), 'node')
const node = await createNode({ dir })
await node.provide({ name: 'echo', idempotent: true }, (text) => text)
await node.provide({ name: 'fan.out' }, (text, task) =>
  repeat(RECEIPTS / 10, () => task.call('echo', text)).then(() => text)
)
await repeat(0.9 * RECEIPTS, () => node.call('echo', 'x'))
const { receipt } = await node.call('fan.out', 'x', { timeout: 900_000 })
await node.stop()

const [browser, daemon] = await Promise.all([launchChromium(), new Daemon(dir).start()])
const { page, link, button, sees, visit } = await openTab(browser, daemon)
page.setDefaultTimeout(300_000)
await page.goto((await post(daemon, '/v1/sign-in/link')).url)
await sees(daemon.did)

/** Milliseconds in the page, from the click until the frame after `selector` holds something new. */
function timeClick(target, selector) {
  return target.evaluate(async (element, selector) => {
    const read = () => document.querySelector(selector)?.outerHTML
    const [before, started] = [read(), performance.now()]
    element.click()
    while ([before, undefined].includes(read())) await new Promise(requestAnimationFrame)
    await new Promise(requestAnimationFrame)
    return Math.round(performance.now() - started)
  }, selector)
}

for (const view of ['Traces', 'Log']) {
  await visit('verify', 'Verify')
  const first = await timeClick(link(view), 'tbody')
  const times = []
  while (times.length < PAGES) times.push(await timeClick(link('Next page'), 'tbody'))
  times.sort((one, other) => one - other)
  console.log(
    `${view}: first page ${first} ms; next page, median ${times[PAGES >> 1]} ms, slowest ${times.at(-1)} ms`
  )
}

await visit('traces', 'Traces')
const opened = await timeClick(page.locator(`a[href*="${receipt.trace}"]`), '.waterfall')
const waited = await page.evaluate(
  () =>
    performance.getEntriesByType('resource').findLast(({ name }) => name.includes('/v1/traces/'))?.duration
)
const selected = await timeClick(link('echo'), '.story')
const more = await timeClick(button('Later tasks'), '.waterfall')
console.log(
  `A trace of ${RECEIPTS / 10} tasks: opens in ${opened} ms, of which the daemon's answer takes ${Math.round(waited)} ms; ` +
    `selecting a task ${selected} ms; the next 50 ${more} ms`
)
await browser.close()
await daemon.kill()
