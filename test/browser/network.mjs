// What the dashboard is checked against: a desk whose page it is, a second daemon and a node that serve it, and a
// curator that has done nothing yet.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createNode } from 'pervasive-link'
import { Daemon, until } from '../workflows/daemons.mjs'

export const MARKUP = '<img src=x onerror=alert(1)>'
export const REVERSED = `invoice\u202egpj.exe.${'W'.repeat(180)}`
export const SCRIPT_URL = 'javascript:alert(2)'

const ORDER = {
  type: 'object',
  required: ['customer', 'quantity', 'shipping'],
  additionalProperties: false,
  properties: {
    customer: { type: 'string', description: 'Who the invoice is for.' },
    quantity: { type: 'integer', minimum: 1 },
    shipping: { enum: ['standard', 'express'] },
    gift: { type: 'boolean' },
    coupons: { type: 'array', items: { type: 'string' } },
    address: { $ref: '#/$defs/address' }
  },
  $defs: { address: { type: 'object', required: ['city'], properties: { city: { type: 'string' } } } }
}

const POLICY = `
name: house-rules
description: No secret leaves, and a task costs at most 5 credits.
scope: agent
rules:
  - { id: price, stage: pre, require: offer.price <= 5, reason: A task may cost at most 5 credits. }
  - id: not-secret
    stage: pre
    require: "!text(input).contains('SECRET')"
    reason: Secrets stay on this node.`

export const BRIEFING = `
goal: Weekly briefing
inputs: { notes: [Sales rose, Two hires started, The audit is due] }
plan:
  - { id: translate, map: 'text.shout(notes[*])' }
  - { id: merge, reduce: text.merge() }
  - parallel:
      - { id: research, call: report.research() }
      - { id: proofread, call: text.shout() }
  - { id: release, approve: Is this briefing fit to send? }
  - { id: publish, reduce: text.merge() }`

/** Costs no process. */
export async function post({ api, dir }, path, body = {}, status = 200) {
  const headers = {
    Authorization: `Bearer ${readFileSync(join(dir, 'api.token'), 'utf8')}`,
    Connection: 'close'
  }
  const response = await fetch(api + path, { method: 'POST', headers, body: JSON.stringify(body) })
  assert.equal(response.status, status, await response.clone().text())
  return response.json()
}

export async function startNetwork(folder) {
  const [desk, shop, curator] = ['desk', 'shop', 'curator'].map((name) => new Daemon(join(folder, name)))
  await Promise.all([
    desk.start().then(() => shop.start(desk)),
    curator.json('overlay', 'create', 'clinic').then(() => curator.start())
  ])
  const agent = await createNode({ peers: [desk.addresses[0], shop.addresses[0]] })
  const shout = { name: 'text.shout', description: 'Puts a text in capitals.', idempotent: true }
  const program = (terms, ...command) => post(shop, '/v1/provide', { ...terms, command, cwd: folder })
  await program({ ...shout, price: 0.1, tags: ['text'] }, 'tr', 'a-z', 'A-Z')
  await program(
    {
      name: 'file.copy',
      description: 'Gives a file back as it came.',
      input: 'application/octet-stream',
      output: 'application/octet-stream'
    },
    'cat'
  )
  await program(
    { name: MARKUP, description: `<a href="${SCRIPT_URL}">here</a> ${SCRIPT_URL}`, tags: ['<b>bold</b>'] },
    'cat'
  )
  await program({ name: REVERSED, description: 'W'.repeat(2000) }, 'cat')

  const gate = { open: undefined }
  const capabilities = [
    [{ ...shout, price: 0.25 }, (text) => text.toUpperCase()],
    [
      {
        name: 'order.quote',
        description: 'Prices an order, with shipping.',
        input: ORDER,
        output: 'application/json',
        price: 0.5
      },
      (order) => ({ order, total: order.quantity * 12 })
    ],
    [
      {
        name: 'text.merge',
        description: 'Joins texts into one.',
        input: { type: 'array' },
        idempotent: true
      },
      (texts) => texts.join('\n')
    ],
    [
      { name: 'report.research', description: 'Answers a question, with help from others.', price: 2 },
      async (text, task) => {
        const parts = await Promise.all(
          text.split('\n').map((line) => task.call('text.shout', line, { provider: shop.did }))
        )
        return parts.map(({ output }) => output).join(' ')
      }
    ],
    [
      { name: 'story.tell', description: 'Tells a story, a line at a time.' },
      async function* (_, task) {
        yield 'Once upon a time'
        task.progress({ fraction: 0.5, message: 'Thinking of an end' })
        await new Promise((resolve) => {
          gate.open = resolve
          task.signal.addEventListener('abort', resolve)
        })
        yield ', the end.'
      }
    ],
    [
      { name: 'trip.book', description: 'Books a trip, and asks what it must.' },
      async (city, task) => `${city} by ${await task.ask('Train or plane?')}`
    ],
    [{ name: 'image.copy', input: ['text/plain', 'image/*'], output: 'image/png' }, (bytes) => bytes],
    [
      { name: 'parts.list', input: 'multipart/mixed' },
      (parts) => parts.map(({ type, value }) => `${type} ${value.length}`).join()
    ],
    [
      { name: 'batch.run', description: 'Passes on many small tasks.' },
      async (text, task) => {
        await Promise.all(Array.from({ length: 52 }, () => task.call('text.merge', [text])))
        return task.call('always.fails', text).catch(({ code }) => code)
      }
    ],
    [
      { name: 'always.fails' },
      () => {
        throw new Error(`No luck ${MARKUP}`)
      }
    ]
  ]
  for (const [terms, handler] of capabilities) await agent.provide(terms, handler)
  await post(desk, '/v1/policies', { source: POLICY })
  await post(desk, '/v1/trust', { did: shop.did })
  await until(
    'the desk has every advert',
    async () => (await desk.get('/v1/status')).catalog === capabilities.length + 4
  )
  return { desk, shop, curator, agent, gate }
}
