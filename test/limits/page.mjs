// `node test/limits/page.mjs` writes docs/limits.md from the comments and values of src/objects/limits.ts.
import assert from 'node:assert/strict'
import { readFileSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

export const PAGE = new URL('../../docs/limits.md', import.meta.url)
const SOURCE = new URL('../../src/objects/limits.ts', import.meta.url)

const INTRODUCTION = `# Limits

First come the limits that you, a client or a peer can meet, with what happens past each. A word in capitals is an [error's code](errors.md). The [internal bounds](#internal) follow: waits, batches and caches. Only a limit whose row says so can be changed. The lengths of names, tags and other fields are in the [wire schemas](../protocols/schemas/).

The limits bound one message, task or peer at a time, and not a node's memory in all: JSON of 64 MiB can take some hundreds of MiB once parsed, and many tasks, tokens or peers can each use their share. Rules that use all their steps hold a node up for [one to three seconds](policy-rules.md#cost) at a time.

\`npm run test:limits\` oversteps about a hundred of them, on nodes and daemons with a heap of 128 MiB each. Each must refuse, go on serving, stay under 400 MiB resident, and hold under 100 MiB at the end. It lowers \`reservations\` to 24, and \`relayBytes\` to 48 MiB. Among those that it does not reach are the catalog's \`heardPlaces\` and \`askedPlaces\`, \`sessionRequests\`, \`pushesPerGuest\`, an overlay's successions and charter, and the limits on what an upstream agent or server sends.

The highest peaks there are about 250 to 290 MiB, for 8 MB of dense JSON at a node and for a ZIP of 128 MiB at a daemon (Node 20, Linux). They are taken with the garbage collected between checks, and with \`MALLOC_MMAP_THRESHOLD_=131072\` in the environment. Without that, glibc keeps 100 to 150 MiB of freed buffers for reuse after a series of 8 MB payloads, so set it where resident memory is capped.

This page is written from [limits.ts](../src/objects/limits.ts) by \`node test/limits/page.mjs\`.

| Name | Value | Bounds | Past it |
| --- | --- | --- | --- |
`

const UNITS = { MS: 'ms', SECOND: 's', MINUTE: 'min', HOUR: 'h', DAY: 'd' }

function shown(expression) {
  return expression
    .replaceAll(/\{ perSecond: (\S+), burst: (\S+) \}/g, '$1/s, $2 at once')
    .replaceAll(/^\{\s+|\s+\}$|'/g, '')
    .replaceAll(/,\n\s+/g, '<br>')
    .replaceAll(' ** ', '^')
    .replaceAll('_', '')
    .replaceAll(/(\d+) \* (\d+)/g, (_, a, b) => a * b)
    .replaceAll(/\d{4,}/g, (digits) => Number(digits).toLocaleString('en'))
    .replaceAll(/ \* (\w+)/g, (_, unit) => ` ${UNITS[unit] ?? unit}`)
}

/** One row for each comment, with the limits that stand under it. */
export function readTables() {
  const tables = readFileSync(SOURCE, 'utf8').matchAll(
    /^\/\*\* (.+?)\.(?: .*)? \*\/\nexport const (\w+) = \{\n([^]*?)\n\} as const/gm
  )
  return [...tables].map(([, title, name, body]) => ({
    title,
    name,
    rows: body
      .split('  /** ')
      .slice(1)
      .map((entry) => {
        const [, bounds, past, lines] =
          /^(.+?)(?: @past (.+))? \*\/\n([^]*)/.exec(entry) ?? assert.fail(entry)
        const limits = [...lines.matchAll(/^ {2}(\w+): (\{\n[^]*?\n {2}\}|.+?),?$/gm)]
        return {
          bounds,
          past,
          keys: limits.map(([, key]) => key),
          values: limits.map(([, , value]) => shown(value))
        }
      })
  }))
}

function lineOf({ keys, values, bounds, past = '' }) {
  const names = keys.map((key) => `\`${key}\``)
  return `| ${names.join('<br>')} | ${values.join('<br>')} | ${bounds} | ${past.replaceAll(/\b[A-Z_]{6,}\b/g, '`$&`')} |\n`
}

export function limitsPage() {
  const tables = readTables()
  const part = (isWanted, label) =>
    tables.flatMap(({ title, rows }) =>
      rows.some(isWanted) ? [`| **${title}**${label} | | | |\n`, ...rows.filter(isWanted).map(lineOf)] : []
    )
  return [
    INTRODUCTION,
    ...part(({ past }) => past !== undefined, ''),
    '| <a id="internal"></a>**INTERNAL BOUNDS** | | Past one, work waits, is split or is tried again, or something is forgotten or not shown. | |\n',
    ...part(({ past }) => past === undefined, ' (internal)')
  ].join('')
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE, limitsPage())
