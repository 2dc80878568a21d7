import type { JSX } from 'preact'
import { count, price } from '../format.js'
import { grouped } from '../grouping.js'
import { Search } from '../parts/controls.js'
import { Page } from '../parts/layout.js'
import { Empty, When } from '../parts/notices.js'
import { Score } from '../parts/state.js'
import { Pager, Table } from '../parts/table.js'
import { Agent, Text } from '../parts/text.js'
import { changed, go, linkTo, type Place } from '../place.js'
import type { Match, Port } from '../shapes.js'
import { type Found, rankedPrices, useListings } from './listings.js'

type Listing = Match & { adverts: Match[] }

function queryOf(text = ''): Record<string, string> {
  if (text === '') return {}
  if (/^(cid:|bafy)\S+$/.test(text)) return { capability: text }
  return text.endsWith('.*') || !/[\p{L}\p{N}]/u.test(text) ? { name: text } : { text }
}

export function CatalogView({ place }: { place: Place }): JSX.Element {
  const { q, provider, cursor } = place.query
  const found = useListings({ ...queryOf(q), provider }, cursor)
  return (
    <Page
      title="Catalog"
      lead={
        provider === undefined ? (
          'What this node and its overlay offer. Open a capability to try it.'
        ) : (
          <>
            Offered by: <Agent did={provider} />. <a href={linkTo('catalog')}>Show all</a>
          </>
        )
      }
      actions={
        <Search
          label="Search by words, prefix.* or CID"
          value={q}
          onSearch={(text) => go(changed(place, { q: text, cursor: undefined }))}
        />
      }
    >
      <div class="panel">
        <When loaded={found}>
          {(page) => (
            <>
              {page.matches.length > 0 ? (
                <Listings found={page} />
              ) : q ? (
                <Empty icon="search" title="Nothing matches">
                  {page.nearMisses?.map(({ name, reason }) => (
                    <Text key={name}>{`${name}: ${reason} `}</Text>
                  ))}
                  Try other words, or <a href={linkTo('catalog')}>see everything</a>.
                </Empty>
              ) : (
                <Empty
                  icon="catalog"
                  title="No capabilities yet"
                  command="pervasive provide text.shout -- tr a-z A-Z"
                >
                  Any program that reads stdin and writes stdout can be one.
                </Empty>
              )}
              {!page.complete && page.next === undefined && (
                <p class="pager hint">Not every peer answered in time, so there may be more.</p>
              )}
              <Pager place={place} next={page.next} />
            </>
          )}
        </When>
      </div>
    </Page>
  )
}

const typesOf = (ports: Port[]): string =>
  ports.map(({ type }) => type.replace(/^application\//, '')).join(', ')

function priceOf({ adverts }: Listing): string {
  const shown = rankedPrices(adverts)?.map(price)
  if (shown?.[0] === undefined) return 'Several units'
  return shown[0] === shown.at(-1) ? shown[0] : `From ${shown[0].replace('Free', 'free')}`
}

function Listings({ found: { matches, standings } }: { found: Found }): JSX.Element {
  const listings = [...grouped(matches, ({ cid }) => cid).values()].flatMap((adverts): Listing[] =>
    adverts[0] ? [{ ...adverts[0], adverts }] : []
  )
  return (
    <Table
      label="Capabilities"
      rows={listings}
      keyOf={({ cid }) => cid}
      columns={[
        [
          'Capability',
          ({ cid, name, version, description, deprecated }) => (
            <>
              <div class="named">
                <a class="name clamped" href={linkTo('catalog', cid)}>
                  <Text>{name}</Text>
                </a>
                <small class="clamped">
                  <Text>{version}</Text>
                </small>
                {deprecated && <span class="tag warn">Deprecated</span>}
              </div>
              <p class="hint clamped">
                <Text>{description}</Text>
              </p>
            </>
          ),
          'wide'
        ],
        [
          'Types',
          ({ io }) => (
            <code class="types">
              <Text>{`${typesOf(io.input)} → ${typesOf(io.output)}`}</Text>
            </code>
          )
        ],
        ['Providers', ({ adverts }) => count(adverts.length), 'number'],
        ['Price', (listing) => <Text>{priceOf(listing)}</Text>, 'number'],
        [
          'Best trust',
          ({ adverts }) => (
            <Score value={Math.max(...adverts.map(({ provider }) => standings.get(provider)?.score ?? 0))} />
          ),
          'number'
        ]
      ]}
    />
  )
}
