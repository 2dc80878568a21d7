// Traces, the log, and the verifier.
import assert from 'node:assert/strict'
import { post } from './network.mjs'

const car = (buffer) => ({ name: 'trace.car', mimeType: 'application/vnd.ipld.car', buffer })

export const EVIDENCE = {
  async 'a trace nests delegated work, and is exported'(scene) {
    const { page, briefing, visit, sees, inspect, download } = scene
    await visit(`traces/${briefing.trace}`)
    await sees('Timeline')
    const tasks = page.getByRole('list', { name: 'Tasks' })
    const delegated = tasks.locator('[aria-level="3"]')
    assert.equal(await delegated.count(), 3)
    await tasks.getByRole('link', { name: 'text.shout' }).first().click()
    await page.reload()
    await sees('2 Offers')
    await inspect('trace')
    await page.getByRole('button', { name: '3 tasks under report.research' }).click()
    await delegated.first().waitFor({ state: 'detached' })

    scene.evidence = await download('Export')
    assert.ok(scene.evidence.includes('SALES ROSE'))
    assert.ok(!(await download('Without data')).includes('SALES ROSE'))
    assert.ok(JSON.parse(await download('OTLP')).resourceSpans.length > 0)
    await scene.link('Open the run').click()
    await sees('7 of 7 done')
  },

  async 'a long trace is paged, and its one failure is found'({ page, desk, visit, button, sees, inspect }) {
    const { receipt } = await post(desk, '/v1/call', { target: 'batch.run', input: 'x' })
    await visit(`traces/${receipt.cid}`, 'batch.run')
    await sees('1–50 of 53 tasks')
    await button('Later tasks').click()
    await sees('51–53 of 53 tasks')
    const rows = page.locator('[aria-level="2"]')
    assert.equal(await rows.count(), 3)
    await inspect('trace-long')
    await page.getByLabel('Problems only').click()
    await rows.nth(1).waitFor({ state: 'detached' })
    await rows.getByRole('link', { name: 'always.fails' }).click()
    await sees('TASK_FAILED')
  },

  async 'a trace shows what a policy denied'({ desk, visit, sees }) {
    const trace = 'ab'.repeat(16)
    await post(desk, '/v1/call', { target: 'text.shout', input: 'SECRET', trace }, 403)
    await visit(`traces/${trace}`, 'Trace')
    await sees('Secrets stay on this node.')
    await sees('Input kept back')
  },

  async 'the overview is live, and the other views hold'({ page, desk, shop, visit, link, sees, inspect }) {
    await visit('overview', 'Overview')
    await page.getByRole('img', { name: 'This node and 2 peers' }).waitFor()
    await sees('TASK_FAILED')
    await post(desk, '/v1/call', { target: 'file.copy', input: 'AA==', encoding: 'base64' })
    await link('file.copy').waitFor()
    await inspect('overview')
    await visit('traces', 'Traces')
    await inspect('traces')
    await visit('policies', 'Policies')
    await sees('offer.price <= 5')
    await inspect('policies')
    await visit('members', 'Members')
    await page.getByRole('table', { name: 'Trusted agents' }).getByTitle(shop.did).waitFor()
    await inspect('members')
  },

  async 'the log is paged, and checked against a saved checkpoint'(scene) {
    const { page, desk, visit, link, button, sees, inspect, download, refused } = scene
    await visit('log', 'Log')
    const { log: size } = await desk.get('/v1/status')
    const startsAt = (index) =>
      page.locator('tbody tr:first-child .ordinal', { hasText: new RegExp(`^${index}$`) }).waitFor()
    await startsAt(size - 1)
    await link('Next page').click()
    await startsAt(size - 51)
    await page.reload()
    await startsAt(size - 51)
    await page.goBack()
    await startsAt(size - 1)
    await page.getByLabel('Type of entry').selectOption('Denial')
    await link('Next page').waitFor({ state: 'detached' })
    await page.locator('tbody').getByText('Denial').first().waitFor()

    const note = String(await download('Save the checkpoint'))
    const check = async (buffer) => {
      await page
        .getByLabel('Earlier checkpoint')
        .setInputFiles({ name: 'note.txt', mimeType: 'text/plain', buffer })
      await button('Check every entry').click()
    }
    await check(Buffer.from(note.replace(`\n${size}\n`, `\n${size - 1}\n`)))
    await sees('The check did not pass')
    assert.deepEqual(refused.splice(0), ['/v1/log/verify'])
    await check(Buffer.from(`\ufeff${note.replaceAll('\n', '\r\n')}\r\n`, 'utf16le'))
    await sees(`${size} entries checked`)
    await inspect('log')
  },

  async 'signed out, a good file verifies in the browser and a changed one does not'(scene) {
    const { page, desk, evidence, briefing, visit, button, sees, inspect, refused } = scene
    await visit('verify', 'Verify')
    await button('Sign out').click()
    await page.reload()
    refused.splice(0)
    const asked = []
    page.context().on('request', (request) => asked.push(new URL(request.url()).pathname))
    await inspect('verify')

    const dataTransfer = await page.evaluateHandle(
      (bytes) => {
        const transfer = new DataTransfer()
        transfer.items.add(new File([Uint8Array.from(bytes)], 'dropped.car'))
        return transfer
      },
      [...evidence]
    )
    await page.dispatchEvent('.drop', 'drop', { dataTransfer })
    await sees('This file verifies')
    await sees(briefing.trace)
    assert.match(await page.locator('.figures').innerText(), /Rules decided again\s+[1-9]/)
    await inspect('verify-good')

    const changed = Buffer.from(evidence)
    changed[changed.indexOf('SALES ROSE')] ^= 1
    const picker = page.locator('input[type=file]')
    await picker.setInputFiles(car(changed))
    await sees('This file does not verify')
    assert.equal(await page.getByText('This file verifies').count(), 0)
    await inspect('verify-bad')

    await picker.setInputFiles(car(evidence))
    await sees('This file verifies')
    await page.getByLabel('Expected parties').fill(desk.did)
    await page.keyboard.press('Enter')
    await sees('is not one that was expected')
    assert.ok(
      asked.some((path) => path.startsWith('/assets/verifier-')),
      'The verifier is loaded when it is needed'
    )
    assert.deepEqual(
      asked.filter((path) => !path.startsWith('/assets/')),
      []
    )
  }
}
