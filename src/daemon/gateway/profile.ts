import { createHash } from 'node:crypto'
import { accepts } from 'hono/accepts'
import { html, raw } from 'hono/html'
import type { Match } from '../../node/index.js'
import { formatPrice } from '../../objects/price.js'
import type { HttpContext } from '../route.js'

/** What a node says of itself to anyone. The capabilities' text may be a peer's. */
export interface Profile {
  did: string
  addresses: string[]
  endpoints: Record<string, string>
  capabilities: Pick<Match, 'name' | 'version' | 'description' | 'cid' | 'io' | 'provider' | 'price'>[]
}

const STYLE =
  ':root{color-scheme:light dark}body{font:1rem/1.5 system-ui,sans-serif;max-width:52rem;margin:2rem auto;' +
  'padding:0 1rem;overflow-wrap:anywhere}dt{font-weight:600}dd{margin:0 0 .5rem}'
const POLICY =
  `default-src 'none'; style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'; ` +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

const TITLE = 'A pervasive.link node'
const NOTHING = 'None is exposed.'

export function sendProfile(context: HttpContext, profile: Profile): Response | Promise<Response> {
  context.header('Vary', 'Accept')
  context.header('Content-Security-Policy', POLICY)
  const supports = ['application/json', 'text/html', 'text/markdown']
  const type = accepts(context, { header: 'Accept', supports, default: 'application/json' })
  if (type === 'text/html') return context.html(asHtml(profile))
  if (type === 'application/json') return context.json(profile)
  return context.body(asMarkdown(profile), 200, { 'Content-Type': 'text/markdown; charset=utf-8' })
}

type Fact = [label: string, value: string]

function factsOfNode({ did, addresses, endpoints }: Profile): Fact[] {
  return [
    ['did', did],
    ...addresses.map((address): Fact => ['address', address]),
    ...Object.entries(endpoints)
  ]
}

function factsOf({ version, io, price, provider, cid }: Profile['capabilities'][number]): Fact[] {
  const types = (side: keyof typeof io): string => io[side].map(({ type }) => type).join(', ')
  const [input, output] = [types('input'), types('output')]
  return Object.entries({ version, input, output, price: formatPrice(price), provider, contract: cid })
}

function asHtml(profile: Profile): ReturnType<typeof html> {
  // prettier-ignore
  const list = (facts: Fact[]): unknown =>
    html`<dl>${facts.map(([label, value]) => html`<dt>${label}</dt><dd><code>${value}</code></dd>`)}</dl>`
  // prettier-ignore
  const capabilities = profile.capabilities.map(
    (each) => html`<h3>${each.name}</h3><p>${each.description}</p>${list(factsOf(each))}`
  )
  // prettier-ignore
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${TITLE}</title>
<style>${raw(STYLE)}</style>
<h1>${TITLE}</h1>
${list(factsOfNode(profile))}
<h2>Capabilities</h2>
${capabilities.length > 0 ? capabilities : html`<p>${NOTHING}</p>`}
</html>
`
}

function asMarkdown(profile: Profile): string {
  const list = (facts: Fact[]): string =>
    facts.map(([label, value]) => `- ${label}: ${code(value)}`).join('\n')
  const capabilities = profile.capabilities.flatMap((each) => [
    `### ${code(each.name)}`,
    prose(each.description),
    list(factsOf(each))
  ])
  const blocks = [
    `# ${TITLE}`,
    list(factsOfNode(profile)),
    '## Capabilities',
    ...(capabilities.length > 0 ? capabilities : [NOTHING])
  ]
  return `${blocks.filter((block) => block !== '').join('\n\n')}\n`
}

const oneLine = (text: string): string => text.replaceAll(/[\s\p{Cc}\p{Bidi_Control}]+/gu, ' ').trim()

/** Nothing in it can start a block, a link, an image or a tag. */
function prose(text: string): string {
  return oneLine(text)
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll(/[\\`*_[\]>#~|]|^[-+]|(?<=^\d+)[.)]|:(?=\/\/)/g, String.raw`\$&`)
}

/** A code span has no escapes, so its fence is longer than any run of backticks in it. */
function code(text: string): string {
  const fence = '`'.repeat(Math.max(0, ...(text.match(/`+/g) ?? []).map((run) => run.length)) + 1)
  return [fence, oneLine(text), fence].join(fence.length > 1 ? ' ' : '')
}
