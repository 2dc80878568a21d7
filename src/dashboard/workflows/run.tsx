import type { JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { type Fault, faultOf, json, lines, path } from '../api.js'
import { between, count, counted, price, sentence } from '../format.js'
import { type Loaded, useAction, useInView } from '../loading.js'
import { Field } from '../parts/controls.js'
import { Icon } from '../parts/icon.js'
import { Facts, Page, Panel } from '../parts/layout.js'
import { Empty, Failure, When } from '../parts/notices.js'
import { State } from '../parts/state.js'
import { Agent, Block, Id, Tags, Text, Time } from '../parts/text.js'
import { linkTo, type Place } from '../place.js'
import { useSession } from '../session.js'
import type { Run, Step } from '../shapes.js'
import { StepGraph } from './step-graph.js'
import { titleOf } from './workflows.js'

export function RunView({ place, id }: { place: Place; id: string }): JSX.Element {
  const loaded = useRun(id)
  const run = loaded.value
  return (
    <Page
      title={run ? titleOf(run) : 'Run'}
      parent={['workflows', 'Workflows']}
      lead={
        run && (
          <span class="byline" role="status">
            <State is={run.status} />
            <Id id={run.id} what="the run's id" />
          </span>
        )
      }
      actions={
        run && (
          <a class="button" href={linkTo('traces', run.trace)}>
            <Icon name="traces" />
            Open the trace
          </a>
        )
      }
    >
      <When loaded={loaded}>{(value) => <Progress run={value} place={place} />}</When>
    </Page>
  )
}

/** Follows a run while the tab is in view. */
function useRun(id: string): Loaded<Run> {
  const [state, setState] = useState<{ value?: Run; fault?: Fault }>({})
  const [attempt, setAttempt] = useState(0)
  const isWatched = useInView() || state.value === undefined
  const daemon = useSession().state
  useEffect(() => {
    if (!isWatched || daemon !== 'live') return undefined
    const leaving = new AbortController()
    const { signal } = leaving
    async function follow(): Promise<void> {
      for await (const { run } of lines<{ run: Run }>(path`/v1/runs/${id}/watch`, { signal }))
        setState({ value: run })
    }
    follow().catch((error) => signal.aborted || setState((old) => ({ ...old, fault: faultOf(error) })))
    return () => leaving.abort()
  }, [id, isWatched, daemon, attempt])
  return { ...state, reload: () => setAttempt(attempt + 1) }
}

function Progress({ run, place }: { run: Run; place: Place }): JSX.Element {
  const { id, steps, approvals, started, ended, spent, error, receipt, caller, version } = run
  const selected = steps.find((step) => step.path === place.query.step)
  const done = steps.filter(({ status }) => status === 'completed' || status === 'bypassed').length
  const shown = approvals.slice(0, DASHBOARD_LIMITS.approvals)
  return (
    <>
      <Failure
        title={run.status === 'cancelled' ? 'The run was cancelled' : 'The run failed'}
        fault={error}
      />
      <div class="split aside-first">
        <Panel title="Steps" aside={`${count(done)} of ${count(steps.length)} done`} flush>
          {steps.length > 0 ? (
            <StepGraph steps={steps} selected={selected} place={place} />
          ) : (
            <Empty icon="workflows" title="No steps are on record" />
          )}
        </Panel>
        <div class="stack sticky">
          {shown.map((approval) => (
            <Approval key={approval.step} run={id} approval={approval} />
          ))}
          {approvals.length > shown.length && (
            <p class="hint">{count(approvals.length - shown.length)} more wait behind these.</p>
          )}
          {selected && <StepFacts step={selected} />}
          <Panel title="Run">
            <Facts
              of={{
                Started: <Time at={started} />,
                Took: ended && between(started, ended),
                Spent: (
                  <Text>
                    {spent
                      .map(price)
                      .filter((each) => each !== 'Free')
                      .join(', ') || 'Nothing'}
                  </Text>
                ),
                Version: version && <Text>{version}</Text>,
                Caller: caller && <Agent did={caller} />,
                Receipt: receipt && <Id id={receipt} what="the receipt's CID" />
              }}
            />
          </Panel>
        </div>
      </div>
    </>
  )
}

function StepFacts({ step }: { step: Step }): JSX.Element {
  const { kind, name, needs, tasks, providers, error, skippedFor } = step
  const served = Object.entries(providers)
  return (
    <Panel title={step.path} aside={<State is={step.status} />}>
      <Facts
        of={{
          Kind: sentence(kind),
          Calls: name && <Text>{name}</Text>,
          Needs: needs.length > 0 && <Tags tags={needs} />,
          Tasks: `${count(tasks.completed)} of ${count(tasks.total)} completed, ${count(tasks.failed)} failed`,
          'Done by':
            served.length > 0 &&
            served.map(([did, completed]) => (
              <p key={did}>
                <Agent did={did} /> <small>· {counted(completed, 'task')}</small>
              </p>
            )),
          'Skipped for': skippedFor && <Text>{skippedFor}</Text>
        }}
      />
      <Failure title="The step failed" fault={error} />
    </Panel>
  )
}

function Approval({ run, approval }: { run: string; approval: Run['approvals'][number] }): JSX.Element {
  const { step, message, input } = approval
  const [record, setRecord] = useState({ by: '', reason: '' })
  const action = useAction()
  const decide = (verb: 'approve' | 'reject'): void => {
    const body = { step, by: record.by || undefined, reason: record.reason || undefined }
    action.run(async () => {
      await json(path`/v1/runs/${run}/${verb}`, { body })
      // The button is about to go, and the focus would go with it.
      document.querySelector('main')?.focus({ preventScroll: true })
    })
  }
  const field = (name: keyof typeof record, label: string): JSX.Element => (
    <Field label={label} note="optional">
      {(control) => (
        <input
          {...control}
          type="text"
          onInput={(event) => setRecord({ ...record, [name]: event.currentTarget.value })}
        />
      )}
    </Field>
  )
  return (
    <div class="attention">
      <Panel title="Your decision" aside={<Text>{step}</Text>}>
        <p class="name">
          <Text>{message}</Text>
        </p>
        {input !== undefined && input !== null && <Block value={input} label="What is to be approved" />}
        <div class="pair">
          {field('by', 'Your name')}
          {field('reason', 'Reason')}
        </div>
        <Failure title="The decision was not recorded" fault={action.fault} />
        <div class="actions">
          <button type="button" class="primary" aria-disabled={action.busy} onClick={() => decide('approve')}>
            Approve
          </button>
          <button type="button" class="danger" aria-disabled={action.busy} onClick={() => decide('reject')}>
            Reject
          </button>
          <span class="hint">This node signs it.</span>
        </div>
      </Panel>
    </div>
  )
}
