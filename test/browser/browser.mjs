// Chromium, and tabs in which anything that the dashboard must never do is recorded.
import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import axe from 'axe-core'
import { chromium } from 'playwright-core'

export const WIDE = { width: 1280, height: 800 }
export const NARROW = { width: 375, height: 740 }

const NAMES = ['chromium', 'chromium-browser', 'google-chrome']
const OFFLINE = [
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync'
]

export function launchChromium() {
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) =>
    NAMES.map((name) => join(folder, name))
  )
  const executablePath = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path))
  assert.ok(executablePath, 'Install Chromium, or set CHROMIUM to its path')
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--no-first-run', ...OFFLINE] })
}

/**
 * `faults` gathers script errors, console errors, breaches of the content security policy, dialogs, and requests
 * to anywhere but the daemon. The browser also logs each answer that is not 2xx; those are in `refused`.
 */
export async function openTab(browser, { api }) {
  const context = await browser.newContext({ viewport: WIDE, reducedMotion: 'reduce' })
  context.setDefaultTimeout(20_000)
  const [faults, refused] = [[], []]
  await context.addInitScript(() =>
    addEventListener('securitypolicyviolation', (event) => console.error(`CSP: ${event.violatedDirective}`))
  )
  context.on('request', (request) => {
    if (
      !request
        .url()
        .replace(/^blob:/, '')
        .startsWith(`${api}/`)
    )
      faults.push(`Request to ${request.url()}`)
  })
  const page = await context.newPage()
  page.on('pageerror', (error) => faults.push(error.stack))
  page.on('dialog', (dialog) => faults.push(`Dialog: ${dialog.message()}`) && dialog.dismiss())
  page.on('console', (message) => {
    if (message.type() !== 'error') return
    if (message.text().startsWith('Failed to load resource'))
      refused.push(new URL(message.location().url).pathname)
    else faults.push(message.text())
  })

  const settled = () => page.locator('.loading').first().waitFor({ state: 'detached' })
  return {
    page,
    faults,
    refused,
    settled,
    /** Waits until this text can be seen in the content. */
    sees: (text) => page.locator('main').getByText(text).filter({ visible: true }).first().waitFor(),
    button: (name) => page.getByRole('button', { name, exact: true }),
    link: (name) => page.getByRole('link', { name, exact: true }).first(),
    async visit(place, heading) {
      await page.goto(`${api}/#/${place}`)
      await page.getByRole('heading', { level: 1, name: heading }).waitFor()
      await settled()
    }
  }
}

export async function accessibilityFaults(page) {
  if (await page.evaluate(() => globalThis.axe === undefined)) await page.evaluate(axe.source)
  const { violations } = await page.evaluate(() => globalThis.axe.run({ resultTypes: ['violations'] }))
  return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)
}

/** What makes the page scroll sideways, or is cut off at a panel's edge. */
export function overflowing(page) {
  return page.evaluate(() =>
    [document.documentElement, ...document.querySelectorAll('.panel, .figures, .notice')]
      .filter((box) => box.scrollWidth > box.clientWidth + 1)
      .map((box) => box.textContent.slice(0, 60))
  )
}

/** Presses Tab until the focus is on `target`, which must then show it. */
export async function tabTo(page, target) {
  const element = await target.elementHandle()
  for (let presses = 0; !(await element.evaluate((each) => each === document.activeElement)); presses++) {
    assert.ok(presses < 60, `Tab does not reach ${target}`)
    await page.keyboard.press('Tab')
  }
  const isShown = await element.evaluate((each) =>
    [getComputedStyle(each), getComputedStyle(each, '::after'), getComputedStyle(each.parentElement)].some(
      ({ outlineStyle }) => outlineStyle === 'solid'
    )
  )
  assert.ok(isShown, `${target} does not show its focus`)
}
