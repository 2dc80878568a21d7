// The catalog, its form, and workflows.
import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { until } from '../workflows/daemons.mjs'
import { tabTo } from './browser.mjs'
import { BRIEFING, MARKUP, post, REVERSED, SCRIPT_URL } from './network.mjs'

async function open({ visit, link, sees }, name) {
  await visit('catalog', 'Catalog')
  await link(name).click()
  await sees(/It is free|It costs at most/)
}

async function call(scene, name, text) {
  await open(scene, name)
  await scene.page.getByLabel('Input', { exact: true }).fill(text)
  await scene.button('Call').click()
}

async function outputOf({ page, link }) {
  await link('Open the trace').waitFor()
  return page.getByRole('group', { name: 'Output', exact: true }).innerText()
}

const stepOf = (page, name, state) => page.getByRole('link', { name: new RegExp(`^${name} ${state}`) })

export const CALLS = {
  async 'a search survives a reload, and Back undoes it'({ page, visit, link, inspect }) {
    await visit('catalog', 'Catalog')
    await inspect('catalog')
    await page.getByRole('searchbox').fill('shipping')
    await page.keyboard.press('Enter')
    await link('text.shout').waitFor({ state: 'detached' })
    await page.reload()
    await link('order.quote').waitFor()
    assert.equal(await page.locator('tbody tr').count(), 1)
    assert.equal(await page.getByRole('searchbox').inputValue(), 'shipping')
    await page.goBack()
    await link('text.shout').waitFor()
    assert.equal(await page.getByRole('searchbox').inputValue(), '')
  },

  async 'a form made from the schema calls, shows the receipt, and opens its trace'(scene) {
    const { page, desk, button, link, sees, inspect } = scene
    await open(scene, 'order.quote')
    await page.getByLabel('customer').fill('Zoë & Co')
    await page.getByLabel('quantity').fill('1,5')
    await button('Call').click()
    await sees('Write a number')
    await sees('This is required')
    await page.locator('[aria-invalid]:focus').waitFor()
    await page.getByLabel('quantity').fill('3')
    await page.getByLabel('shipping').selectOption('express')
    await page.getByLabel('gift').selectOption('false')
    await page.getByLabel('coupons').fill('A\nB\n')
    await button('Call').click()
    const order = { customer: 'Zoë & Co', quantity: 3, shipping: 'express', gift: false, coupons: ['A', 'B'] }
    assert.deepEqual(JSON.parse(await outputOf(scene)), { order, total: 36 })
    const [receipt] = (await desk.get('/v1/receipts')).receipts
    await page.getByTitle(receipt.cid).waitFor()
    await inspect('capability')

    await page.getByLabel('city').fill('Graz')
    await button('JSON').click()
    const raw = page.getByLabel('Input', { exact: true })
    assert.deepEqual(JSON.parse(await raw.inputValue()), { ...order, address: { city: 'Graz' } })
    await raw.fill('{\n"quantity": 1,\n}')
    await button('Call').click()
    await sees('Line 3: no comma may stand before }')

    await link('Open the trace').click()
    await sees(receipt.trace)
    await page.getByTitle(receipt.cid).first().waitFor()
    const stages = await page.getByRole('heading', { level: 3 }).allInnerTexts()
    assert.deepEqual(stages, ['Intent', 'Offer', 'Task', '2 policy decisions', 'Receipt'])
  },

  async 'a stream shows as it comes, and can be cancelled'(scene) {
    const { desk, gate, sees, button } = scene
    await call(scene, 'story.tell', 'dragons')
    await sees('Once upon a time')
    await sees('Thinking of an end')
    gate.open()
    assert.equal(await outputOf(scene), 'Once upon a time, the end.')
    await button('Call').click()
    await sees('Thinking of an end')
    await button('Cancel').click()
    await until(
      'the task is cancelled',
      async () => (await desk.get('/v1/tasks')).tasks[0].status === 'cancelled'
    )
  },

  async "a provider's question is answered"(scene) {
    await call(scene, 'trip.book', 'Graz')
    await scene.sees('Train or plane?')
    await scene.page.getByLabel('Your answer').fill('train')
    await scene.button('Answer').click()
    assert.equal(await outputOf(scene), 'Graz by train')
    scene.refused.splice(0)
  },

  async 'a file goes and comes back byte for byte'(scene) {
    const buffer = randomBytes(200_000)
    await open(scene, 'file.copy')
    await scene.page
      .getByLabel('Input', { exact: true })
      .setInputFiles({ name: 'a.bin', mimeType: '', buffer })
    await scene.button('Call').click()
    assert.ok(buffer.equals(await scene.download('Save the output')))
  },

  async 'a picture goes as the second of two types, and files go as parts'(scene) {
    const { page, button } = scene
    const input = page.getByLabel('Input', { exact: true })
    const buffer = await page.screenshot({ clip: { x: 0, y: 0, width: 40, height: 30 } })
    const picture = { name: 'a.png', mimeType: 'image/png', buffer }
    await open(scene, 'image.copy')
    await page.getByLabel('Input type').selectOption('image/*')
    await page.locator('input[type=file]').setInputFiles(picture)
    await button('Call').click()
    const width = await page
      .getByAltText('The output')
      .evaluate((image) => image.decode().then(() => image.naturalWidth))
    assert.equal(width, 40)

    await open(scene, 'parts.list')
    await input.setInputFiles([
      { name: 'a.txt', mimeType: 'text/plain', buffer: Buffer.from('abc') },
      picture
    ])
    await button('Call').click()
    assert.equal(await outputOf(scene), `text/plain 3,image/png ${buffer.length}`)
  },

  async "peers' text stays text"(scene) {
    const { page, visit, link, sees, inspect, refused } = scene
    const holdsNoMarkup = async () =>
      assert.equal(await page.locator('img, b, main script, a:not([href^="#/"])').count(), 0)
    await call(scene, MARKUP, '<script>alert(3)</script>\u202e')
    assert.equal(await outputOf(scene), '<script>alert(3)</script>\\u202e')
    assert.equal(await page.locator('h1').innerText(), MARKUP)
    await sees(`<a href="${SCRIPT_URL}">here</a>`)
    await sees('<b>bold</b>')
    await holdsNoMarkup()
    await link('Open the trace').click()
    await sees('Timeline')
    assert.equal(await page.locator('h1').innerText(), MARKUP)
    await holdsNoMarkup()

    await call(scene, 'always.fails', 'x')
    await sees(`No luck ${MARKUP}`)
    await holdsNoMarkup()
    refused.splice(0)

    await call(scene, REVERSED.replace('\u202e', '\\u202e'), 'x')
    await link('Open the trace').waitFor()
    await link('Open the trace').click()
    await sees('Timeline')
    await inspect('long-name')
    await visit('traces', 'Traces')
    await link(MARKUP).waitFor()
    assert.ok(!(await page.content()).includes('\u202e'))
    await holdsNoMarkup()
  },

  async 'a call, and the reason for its winner, by keyboard alone'(scene) {
    const { page, desk, link, button, sees } = scene
    const press = async (target) => {
      await tabTo(page, target)
      await page.keyboard.press('Enter')
    }
    await page.goto(`${desk.api}/`)
    await press(link('Catalog'))
    await press(link('text.shout'))
    await sees('It costs at most 0.25 credit')
    await tabTo(page, page.getByLabel('Input', { exact: true }))
    await page.keyboard.type('no mouse')
    await press(button('Call'))
    assert.equal(await outputOf(scene), 'NO MOUSE')
    await press(link('Open the trace'))
    await sees('The winner led on price')
    const [winner, loser] = await page
      .getByRole('list', { name: 'Offers' })
      .getByRole('listitem')
      .allInnerTexts()
    assert.match(winner, /Chosen.*0\.1 credit/s)
    assert.match(loser, /0\.25 credit/)
    assert.doesNotMatch(loser, /Chosen/)
  },

  async 'a workflow step is approved, and the graph follows'(scene) {
    const { page, desk, visit, link, button, sees, inspect } = scene
    await post(desk, '/v1/workflows', {
      source: BRIEFING,
      name: 'Briefing',
      description: 'Notes in, one briefing out.'
    })
    await visit('workflows', 'Workflows')
    const { run } = await post(desk, '/v1/runs', { workflow: 'Briefing' })
    await link('Briefing').click()
    await sees('Is this briefing fit to send?')
    await stepOf(page, 'publish', 'Pending').waitFor()
    await stepOf(page, 'translate', 'Completed').click()
    await sees('3 of 3 completed')
    await inspect('run')
    const [merge, one, other, release] = await Promise.all(
      ['merge', 'research', 'proofread', 'release'].map((name) => stepOf(page, name, '').boundingBox())
    )
    assert.ok(merge.y < one.y && one.y === other.y && other.y < release.y, 'Branches stand side by side')
    await page.getByLabel('Reason').fill('It reads well')
    await tabTo(page, button('Approve'))
    await page.keyboard.press('Enter')
    await stepOf(page, 'publish', 'Completed').waitFor()
    await until('the run ends', async () => (await desk.get(`/v1/runs/${run}`)).status === 'completed')
    scene.briefing = await desk.get(`/v1/runs/${run}`)
  },

  async 'a workflow step is rejected'({ page, desk, visit, button, sees, inspect }) {
    const { run } = await post(desk, '/v1/runs', { workflow: 'Briefing' })
    await visit(`workflows/${run}`, 'Briefing')
    await page.getByLabel('Reason').fill('Too loud')
    await button('Reject').click()
    await stepOf(page, 'release', 'Failed').waitFor()
    await stepOf(page, 'publish', 'Skipped').waitFor()
    await sees('Too loud')
    assert.equal((await desk.get(`/v1/runs/${run}`)).status, 'failed')
    await inspect('run-failed')
    await visit('workflows', 'Workflows')
    await inspect('workflows')
  }
}
