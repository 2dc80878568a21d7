// Signing in and out, and a node with nothing to show.
import assert from 'node:assert/strict'
import { until } from '../workflows/daemons.mjs'
import { post } from './network.mjs'

export const SIGNING_IN = {
  async 'signed out, the page says what to run'({ visit, sees, inspect }) {
    await visit('traces', 'Traces')
    await sees('pervasive open')
    await inspect('signed-out')
  },

  async 'the link of pervasive open signs in once, and leaves the address'(scene) {
    const { page, desk, sees, button, refused } = scene
    const { url } = await desk.json('open')
    await page.goto(url)
    await sees(desk.did)
    assert.equal(page.url(), `${desk.api}/#/`)
    await page.reload()
    await sees(desk.addresses[0])

    const token = await page.evaluate(() => sessionStorage.getItem('pervasive.token'))
    await button('Sign out').click()
    await sees('You are signed out')
    const headers = { Authorization: `Bearer ${token}` }
    await until(
      'the token is void',
      async () => (await fetch(`${desk.api}/v1/status`, { headers })).status === 401
    )
    await page.goto(url)
    await sees('This link has been used')
    assert.ok(refused.splice(0).includes('/v1/sign-in'))
    await page.goto((await post(desk, '/v1/sign-in/link')).url)
    await sees(desk.did)
  }
}

export const EMPTY_NODE = {
  async 'each empty view says which command to run'({ page, curator, visit, sees, inspect }) {
    await page.goto((await post(curator, '/v1/sign-in/link')).url)
    await sees('pervasive start --peer')
    await inspect('empty-overview')
    const commands = {
      Catalog: 'pervasive provide',
      Traces: 'pervasive call',
      Workflows: 'pervasive run',
      Policies: 'pervasive policy add',
      Members: 'pervasive trust add'
    }
    for (const [view, command] of Object.entries(commands)) {
      await visit(view.toLowerCase(), view)
      await sees(command)
    }
    await sees('clinic')
    assert.match(
      await page.getByRole('table', { name: 'Members' }).innerText(),
      /This node\s+Curator\s+Active/
    )
    await inspect('members-private')
  },

  async 'an address that leads nowhere says so'({ visit, sees, inspect, refused }) {
    await visit('nowhere', 'No such page')
    await visit('traces/%E0%', 'Trace')
    await sees('is neither a trace id')
    await inspect('error')
    assert.equal(refused.splice(0).length, 1)
  },

  async 'the theme can be chosen, and stays'({ page, visit, button }) {
    await visit('policies', 'Policies')
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor)
    const light = await background()
    await button('Theme: system').click()
    await button('Theme: light').click()
    await page.reload()
    await button('Theme: dark').waitFor()
    assert.notEqual(await background(), light)
    await button('Theme: dark').click()
  },

  async 'a daemon that is gone is said to be, and what was shown stays'({
    curator,
    visit,
    sees,
    inspect,
    refused
  }) {
    await visit('members', 'Members')
    await curator.kill()
    await sees('The daemon does not answer')
    await sees('clinic')
    await inspect('gone')
    assert.ok(refused.splice(0).includes('/v1/status'))
  }
}
