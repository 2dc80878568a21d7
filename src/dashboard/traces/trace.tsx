import type { JSX } from 'preact'
import { useMemo, useRef, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { json, path } from '../api.js'
import { EntryTable } from '../audit/entry-table.js'
import { count, counted, duration, moment } from '../format.js'
import { useLoaded } from '../loading.js'
import { Download } from '../parts/controls.js'
import { Icon } from '../parts/icon.js'
import { Figures, Page, Panel } from '../parts/layout.js'
import { When } from '../parts/notices.js'
import { Decisions } from '../parts/receipt.js'
import { State } from '../parts/state.js'
import { Table } from '../parts/table.js'
import { Agent, Id, Time } from '../parts/text.js'
import { changed, go, linkTo, type Place } from '../place.js'
import { useLogRevision, useSession } from '../session.js'
import type { Trace } from '../shapes.js'
import { TaskStory } from './task-story.js'
import { isTrouble, TOP, type Tree, treeOf, withAncestors } from './tree.js'
import { Waterfall } from './waterfall.js'

export function TraceView({ place, id }: { place: Place; id: string }): JSX.Element {
  const route = path`/v1/traces/${id}`
  const [isReading, setReading] = useState(false)
  // A trace comes whole, so a large one is read again only when the reader asks.
  const revision = useLogRevision()
  const followed = useRef({ revision, isLive: false })
  if (followed.current.isLive) followed.current.revision = revision
  const loaded = useLoaded(
    id,
    async (signal) => {
      setReading(true)
      const trace = await json<Trace>(route, { signal }).finally(() => setReading(false))
      followed.current.isLive = trace.tasks.length <= DASHBOARD_LIMITS.liveTasks
      return { trace, tree: treeOf(trace.tasks) }
    },
    followed.current.revision
  )
  const { trace, tree } = loaded.value ?? {}
  const first = tree?.children.get(TOP)?.[0]
  const self = useSession().status?.did
  const isRun = first?.capability.name === 'pl.workflow.run' && first.provider === self

  return (
    <Page
      title={first?.capability.name ?? 'Trace'}
      parent={['traces', 'Traces']}
      lead={trace && <Id id={trace.trace} what="the trace id" whole />}
      actions={
        trace && (
          <>
            {isRun && (
              <a class="button" href={linkTo('workflows', first.id)}>
                <Icon name="workflows" />
                Open the run
              </a>
            )}
            {!followed.current.isLive && (
              <button type="button" aria-disabled={isReading} onClick={loaded.reload}>
                {isReading && <Icon name="running" />}Refresh
              </button>
            )}
            <Download route={`${route}/export`} name={`${trace.trace}.car`}>
              Export
            </Download>
            <Download
              route={`${route}/export`}
              query={{ payloads: false }}
              name={`${trace.trace}-no-data.car`}
            >
              Without data
            </Download>
            <Download route={`${route}/otlp`} name={`${trace.trace}.otlp.json`}>
              OTLP
            </Download>
          </>
        )
      }
    >
      <When loaded={loaded}>{(value) => <Audit {...value} place={place} />}</When>
      {isReading && !trace && (
        <p class="hint late">A trace of thousands of tasks takes some seconds to read.</p>
      )}
    </Page>
  )
}

function Audit({ trace, tree, place }: { trace: Trace; tree: Tree; place: Place }): JSX.Element {
  const { tasks, denials, events } = trace
  const story = useRef<HTMLDivElement>(null)
  const { troubles, troubled, providers, decisions, denied } = useMemo(() => {
    const found = tasks.filter(isTrouble)
    const all = [...tasks.flatMap(({ receipt }) => receipt ?? []), ...denials].flatMap(
      (each) => each.decisions
    )
    return {
      troubles: found.length,
      troubled: withAncestors(tree, found),
      providers: new Set(tasks.map(({ provider }) => provider)).size,
      decisions: all.length,
      denied: all.filter(({ result }) => result === 'deny').length
    }
  }, [tree])
  // The address may name the trace by a task or a receipt in it.
  const selected =
    tree.byId.get(place.query.task ?? place.id ?? '') ??
    tasks.find(({ receipt }) => receipt?.cid === place.id) ??
    tree.children.get(TOP)?.[0]
  const onlyTrouble = troubles > 0 && place.query.only === 'problems'

  return (
    <>
      {selected && (
        <>
          <Figures
            of={[
              ['Tasks', count(tasks.length), `On ${counted(providers, 'provider')}`],
              ['Duration', duration(tree.end - tree.start), `From ${moment(tree.start)}`],
              ['Problems', count(troubles), 'Failed or denied'],
              ['Policy decisions', count(decisions), `${count(denied)} denied`]
            ]}
          />
          <div class="split">
            <Panel
              title="Timeline"
              flush
              aside={
                troubles > 0 && (
                  <label class="check">
                    <input
                      type="checkbox"
                      checked={onlyTrouble}
                      onChange={() => go(changed(place, { only: onlyTrouble ? undefined : 'problems' }))}
                    />
                    Problems only
                  </label>
                )
              }
            >
              <Waterfall
                key={String(onlyTrouble)}
                tree={tree}
                place={place}
                selected={selected}
                only={onlyTrouble ? troubled : undefined}
                onSelect={() => story.current?.scrollIntoView({ block: 'nearest' })}
              />
            </Panel>
            <div class="sticky" ref={story}>
              <Panel
                title={selected.capability.name}
                aside={<State is={selected.denied ? 'deny' : selected.status} />}
              >
                <TaskStory task={selected} />
              </Panel>
            </div>
          </div>
        </>
      )}
      {denials.length > 0 && (
        <Panel title="Denied by the requester" flush>
          <Table
            label="Denials"
            rows={denials}
            columns={[
              ['Rules', (denial) => <Decisions decisions={denial.decisions} />, 'wide'],
              ['Effect', ({ task }) => (task === undefined ? 'Input kept back' : 'Output refused')],
              ['Provider', ({ provider }) => <Agent did={provider} />],
              ['Time', ({ time }) => <Time at={time} />, 'number']
            ]}
          />
        </Panel>
      )}
      <details class="panel">
        <summary>{counted(events.length, 'entry', 'entries')} in this node's log</summary>
        <EntryTable entries={events} />
      </details>
    </>
  )
}
