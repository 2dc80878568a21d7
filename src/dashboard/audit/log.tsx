import type { JSX } from 'preact'
import { MESSAGE_TYPES } from '../../objects/generated/messages.js'
import { DAEMON_LIMITS } from '../../objects/limits.js'
import { cleanText } from '../../text/clean-text.js'
import { blob, Fault, json } from '../api.js'
import { count, counted } from '../format.js'
import { useAction, useLoaded } from '../loading.js'
import { usePage } from '../paging.js'
import { Download, Field } from '../parts/controls.js'
import { Icon } from '../parts/icon.js'
import { Facts, Page, Panel } from '../parts/layout.js'
import { Empty, Failure, Notice, When } from '../parts/notices.js'
import { Pager } from '../parts/table.js'
import { Agent, Id, Text, Time } from '../parts/text.js'
import { changed, go, type Place } from '../place.js'
import { save } from '../saving.js'
import { useLogRevision } from '../session.js'
import type { Fork, LogEntry, LogReport } from '../shapes.js'
import { FIRST_CALL } from '../traces/task-table.js'
import { EntryTable } from './entry-table.js'

export function LogView({ place }: { place: Place }): JSX.Element {
  const { cursor, type } = place.query
  const revision = useLogRevision()
  const page = usePage<LogEntry>('/v1/log/entries', 'entries', { cursor, type }, revision)
  const forks = useLoaded('forks', (signal) => json<{ forks: Fork[] }>('/v1/log/forks', { signal }), revision)
  return (
    <Page
      title="Log"
      lead="Every signed message that this node has kept, in a Merkle tree that only grows."
      actions={
        <>
          <Download route="/v1/log/export" name="log.car">
            Export evidence
          </Download>
          <Download route="/v1/log/export" query={{ format: 'csv', type }} name="log.csv">
            CSV
          </Download>
        </>
      }
    >
      {forks.value?.forks.map(({ did, origin, size }) => (
        <Notice key={`${origin} ${size}`} tone="bad" title="A log that this node witnesses has forked">
          <p>
            <Agent did={did} /> signed two histories of {counted(size, 'entry', 'entries')}.{' '}
            <code>pervasive log forks</code> gives the proof.
          </p>
        </Notice>
      ))}
      <div class="split even">
        <Checkpoint revision={revision} />
        <Check />
      </div>
      <Panel
        title="Entries"
        flush
        aside={
          <select
            aria-label="Type of entry"
            value={type ?? ''}
            onChange={(event) => go(changed(place, { type: event.currentTarget.value, cursor: undefined }))}
          >
            <option value="">All types</option>
            {MESSAGE_TYPES.toSorted().map((each) => (
              <option key={each}>{each}</option>
            ))}
          </select>
        }
      >
        <When loaded={page}>
          {({ rows, next }) => (
            <>
              {rows.length > 0 ? (
                <EntryTable entries={rows} />
              ) : type || cursor ? (
                <Empty icon="search" title="No such entries" />
              ) : (
                <Empty icon="log" title="The log is empty" command={FIRST_CALL}>
                  A call adds its Intent, Offer, Task and Receipt.
                </Empty>
              )}
              <Pager place={place} next={next} />
            </>
          )}
        </When>
      </Panel>
    </Page>
  )
}

function Checkpoint({ revision }: { revision: string }): JSX.Element {
  const note = useLoaded(
    'note',
    async (signal) => (await blob('/v1/log/checkpoint', { signal })).text(),
    revision
  )
  return (
    <Panel title="Latest checkpoint">
      <When loaded={note}>
        {(text) => {
          const [origin = '', size = '', root = ''] = text.split('\n')
          return (
            <>
              <Facts
                of={{
                  Entries: count(Number(size)),
                  Root: <Id id={root} what="the root" whole />,
                  Origin: <Id id={origin} whole />
                }}
              />
              <div class="actions">
                <button type="button" onClick={() => save(`checkpoint-${size}.txt`, [text])}>
                  <Icon name="download" />
                  Save the checkpoint
                </button>
              </div>
            </>
          )
        }}
      </When>
    </Panel>
  )
}

function Check(): JSX.Element {
  const { busy, value, fault, run } = useAction<LogReport>()
  function check(form: HTMLFormElement): void {
    const file = new FormData(form).get('checkpoint')
    run(async () => {
      const checkpoint = file instanceof File && file.name !== '' ? await textOf(file) : undefined
      return json('/v1/log/verify', { body: { checkpoint } })
    })
  }
  return (
    <Panel title="Check the log">
      <form
        class="stack"
        onSubmit={(event) => {
          event.preventDefault()
          check(event.currentTarget)
        }}
      >
        <Field
          label="Earlier checkpoint"
          note="optional"
          hint="With one, the check also rules out truncation."
        >
          {(control) => <input {...control} type="file" name="checkpoint" />}
        </Field>
        <div class="actions">
          <button aria-disabled={busy}>
            <Icon name={busy ? 'running' : 'verify'} />
            Check every entry
          </button>
        </div>
      </form>
      <Failure title="The check did not pass" fault={fault} />
      {value && (
        <Notice tone="good" title={`${counted(value.size, 'entry', 'entries')} checked`}>
          <p>
            <Text>{value.verdict}</Text>
          </p>
          {value.witnesses?.map(({ witness, time, size }) => (
            <p key={witness}>
              <Agent did={witness} /> co-signed a checkpoint of {counted(size, 'entry', 'entries')},{' '}
              <Time at={time} />.
            </p>
          ))}
        </Notice>
      )}
    </Panel>
  )
}

/** UTF-8, or UTF-16 with a byte-order mark, as the command reads it. */
async function textOf(file: File): Promise<string> {
  if (file.size > DAEMON_LIMITS.userFileBytes)
    throw new Fault('TOO_LARGE', `${file.name} is too large for a checkpoint.`)
  const bytes = new Uint8Array(await file.arrayBuffer())
  const encoding = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.subarray(0, 2).join()] ?? 'utf-8'
  try {
    return cleanText(new TextDecoder(encoding, { fatal: true }).decode(bytes))
  } catch {
    throw new Fault(
      'INVALID_ARGUMENT',
      `${file.name} is not UTF-8 text. Choose a checkpoint as it was saved.`
    )
  }
}
