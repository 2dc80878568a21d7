import type { JSX } from 'preact'
import { json, path } from '../api.js'
import { count, duration, price } from '../format.js'
import { useLoaded } from '../loading.js'
import { Facts, Page, Panel } from '../parts/layout.js'
import { Empty, When } from '../parts/notices.js'
import { Score } from '../parts/state.js'
import { Pager } from '../parts/table.js'
import { Agent, Block, Id, Tags, Text, Time } from '../parts/text.js'
import type { Place } from '../place.js'
import type { Contract, Match, Port, Standing } from '../shapes.js'
import { CallForm } from './call-form.js'
import { useListings } from './listings.js'

/** A longer description may not fit under the title. */
const LEAD_CHARACTERS = 80
const EFFECTS = { none: 'None', read: 'Reads', write: 'Writes' }

export function CapabilityView({ place, id }: { place: Place; id: string }): JSX.Element {
  const loaded = useLoaded(id, (signal) => json<Contract>(path`/v1/contracts/${id}`, { signal }))
  const found = useListings({ capability: id }, place.query.cursor)
  return (
    <Page
      title={loaded.value?.name ?? 'Capability'}
      parent={['catalog', 'Catalog']}
      lead={
        loaded.value?.description && (
          <p class="clamped">
            <Text>{loaded.value.description}</Text>
          </p>
        )
      }
    >
      <When loaded={loaded}>
        {(contract) => (
          <div class="split">
            <div class="stack">
              <CallForm contract={contract} adverts={found.value?.matches} />
            </div>
            <div class="stack">
              <Panel title="Providers" flush>
                <When loaded={found}>
                  {({ matches, standings, next }) =>
                    matches.length === 0 ? (
                      <Empty icon="members" title="No one offers this now" command="pervasive doctor" />
                    ) : (
                      <>
                        <ul class="providers">
                          {matches.map((advert) => (
                            <Provider
                              key={advert.provider}
                              advert={advert}
                              standing={standings.get(advert.provider)}
                            />
                          ))}
                        </ul>
                        <Pager place={place} next={next} />
                      </>
                    )
                  }
                </When>
              </Panel>
              <Terms contract={contract} />
            </div>
          </div>
        )}
      </When>
    </Page>
  )
}

function Provider({ advert, standing }: { advert: Match; standing?: Standing }): JSX.Element {
  const { provider, slo, tags, deprecated } = advert
  return (
    <li>
      <div class="row">
        <span>
          <Agent did={provider} what="the provider's DID" />{' '}
          {standing?.trusted && <span class="tag good">Trusted</span>}
        </span>
        <strong>
          <Text>{price(advert.price)}</Text>
        </strong>
      </div>
      {standing && (
        <details>
          <summary>
            Trust <Score value={standing.score} />
            <small>
              {count(standing.history.completed)} completed, {count(standing.history.failed)} failed
            </small>
          </summary>
          {standing.parts.map(({ name, value, reason }) => (
            <p key={name} class="hint">
              <code>{`${value < 0 ? '−' : '+'}${Math.abs(value).toFixed(2)}`}</code> <Text>{reason}</Text>
            </p>
          ))}
        </details>
      )}
      {slo?.latency !== undefined && <p class="hint">Promises an answer within {duration(slo.latency)}.</p>}
      {deprecated && (
        <p class="hint">
          <span class="tag warn">Deprecated</span>{' '}
          {deprecated.successor && <Text>{`Use ${deprecated.successor}. `}</Text>}
          {deprecated.sunset && (
            <>
              It ends <Time at={deprecated.sunset} />.
            </>
          )}
        </p>
      )}
      {tags.length > 0 && <Tags tags={tags} />}
    </li>
  )
}

function Terms({ contract }: { contract: Contract }): JSX.Element {
  const {
    cid,
    version,
    io,
    idempotent,
    side_effects: effects,
    signature,
    policy_requirements: policies
  } = contract
  const types = (ports: Port[]): JSX.Element => <Tags tags={ports.map(({ type }) => type)} />
  return (
    <Panel title="Contract">
      <Facts
        of={{
          Name: <Text>{contract.name}</Text>,
          CID: <Id id={cid} what="the contract's CID" />,
          Version: <Text>{version}</Text>,
          Takes: types(io.input),
          Gives: types(io.output),
          Idempotent: idempotent ? 'Yes' : 'No',
          'Side effects': effects === undefined ? 'Not stated' : EFFECTS[effects],
          Signature: signature && <Text>{signature}</Text>,
          Policies:
            policies.length > 0 &&
            policies.map((policy) => <Id key={policy} id={policy} what="the policy's CID" />)
        }}
      />
      {contract.description.length > LEAD_CHARACTERS && (
        <details>
          <summary>Description</summary>
          <Block value={contract.description} label="Description" />
        </details>
      )}
      {Object.entries({ Input: io.input, Output: io.output }).flatMap(([side, ports]) =>
        ports.map(
          ({ definition }, index) =>
            definition && (
              <details key={`${side} ${index}`}>
                <summary>{side} schema</summary>
                <Block value={definition} label={`${side} schema`} />
              </details>
            )
        )
      )}
    </Panel>
  )
}
