// `npm run test:browser [-- FOLDER]`: the dashboard in Chromium, against daemons of the built command. With a
// folder, it also saves a picture of every view there: light, dark and narrow.
import assert from 'node:assert/strict'
import { mkdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { giveUpAfter, scratchFolder } from '../support/child.mjs'
import { until } from '../workflows/daemons.mjs'
import { accessibilityFaults, launchChromium, NARROW, openTab, overflowing, WIDE } from './browser.mjs'
import { CALLS } from './calls.mjs'
import { EVIDENCE } from './evidence.mjs'
import { startNetwork } from './network.mjs'
import { EMPTY_NODE, SIGNING_IN } from './sessions.mjs'

const [pictures] = process.argv.slice(2)
if (pictures) mkdirSync(pictures, { recursive: true })
giveUpAfter(600)

const [browser, network] = await Promise.all([launchChromium(), startNetwork(scratchFolder())])

/** Holds what is on the screen to axe in both themes, and to the width of a wide and of a narrow screen. */
async function inspect({ page, settled }, name) {
  await settled()
  await page.evaluate(() => scrollTo(0, 0))
  const picture = (look) =>
    pictures && page.screenshot({ path: join(pictures, `${name}-${look}.png`), fullPage: true })
  assert.deepEqual(await overflowing(page), [], name)
  await picture('light')
  assert.deepEqual(await accessibilityFaults(page), [], name)
  await page.emulateMedia({ colorScheme: 'dark' })
  await picture('dark')
  await page.setViewportSize(NARROW)
  await page.evaluate(() => new Promise(requestAnimationFrame).then(() => new Promise(requestAnimationFrame)))
  await picture('narrow')
  assert.deepEqual(await overflowing(page), [], `${name}, narrow`)
  assert.deepEqual(await accessibilityFaults(page), [], `${name}, narrow and dark`)
  await page.emulateMedia({ colorScheme: 'light' })
  await page.setViewportSize(WIDE)
}

async function check(daemon, steps) {
  const tab = await openTab(browser, daemon)
  const scene = {
    ...network,
    ...tab,
    inspect: (name) => inspect(tab, name),
    async download(button) {
      const [file] = await Promise.all([tab.page.waitForEvent('download'), tab.button(button).click()])
      return readFileSync(await file.path())
    }
  }
  for (const [name, step] of Object.entries(steps)) {
    const started = performance.now()
    try {
      await step(scene)
      assert.deepEqual([...tab.faults, ...tab.refused], [])
    } catch (error) {
      console.error(`Failed: ${name}\n${await tab.page.locator('body').innerText()}`, tab.faults)
      throw error
    }
    console.log(`ok  ${name} (${((performance.now() - started) / 1000).toFixed(1)} s)`)
  }
  await tab.page.context().close()
}

const WATCHES = {
  async 'the checks notice an inline style, a field with no label, and what is too wide'({
    page,
    visit,
    faults
  }) {
    await visit('verify', 'Verify')
    await page.evaluate(() => {
      const field = document.querySelector('.panel').appendChild(document.createElement('input'))
      field.setAttribute('style', 'color: red')
      field.style.width = '3000px'
    })
    await until('the breach is reported', () => faults.some((fault) => fault.startsWith('CSP: style-src')))
    assert.match((await accessibilityFaults(page)).join(), /^label:/)
    assert.equal((await overflowing(page)).length, 1)
    await page.reload()
    faults.splice(0)
  }
}

try {
  await Promise.all([
    check(network.desk, { ...SIGNING_IN, ...CALLS, ...EVIDENCE }),
    check(network.curator, { ...WATCHES, ...EMPTY_NODE })
  ])
} finally {
  await Promise.all([browser.close(), network.agent.stop()])
}
await Promise.all([network.desk.kill(), network.shop.kill()])
