import type { JSX } from 'preact'
import type { EvidenceReport } from '../../evidence/index.js'
import { count, counted } from '../format.js'
import { Facts, Figures, Panel } from '../parts/layout.js'
import { Notice } from '../parts/notices.js'
import { Table } from '../parts/table.js'
import { Id, Text } from '../parts/text.js'
import { TaskTable } from '../traces/task-table.js'

export function Report({ report }: { report: EvidenceReport }): JSX.Element {
  const { exporter, overlay, trace, log, tasks, denials, policies, attestations, falseReceipts } = report
  const rechecked = tasks.reduce((sum, task) => sum + (task.rechecked?.length ?? 0), 0)
  const withData = tasks.filter(({ payloads }) => payloads === 'included').length
  const signers = new Map<string, Set<string>>()
  const note = (did: string, role: string): unknown =>
    signers.set(did, (signers.get(did) ?? new Set<string>()).add(role))
  note(exporter, 'exporter')
  for (const { requester, provider } of [...tasks, ...denials]) {
    note(requester, 'requester')
    note(provider, 'provider')
  }
  for (const { issuer } of [...policies, ...attestations]) note(issuer, 'issuer')
  for (const { witness } of log?.witnesses ?? []) note(witness, 'witness')

  return (
    <>
      <Notice
        tone={falseReceipts.length === 0 ? 'good' : 'warn'}
        title={
          falseReceipts.length === 0 ? 'This file verifies' : 'This file verifies, and shows false receipts'
        }
      >
        <p>{report.verdict}</p>
      </Notice>
      <Figures
        of={[
          ['Signed messages', count(report.envelopes), 'Each one checked'],
          ['Tasks', count(tasks.length), `${count(withData)} with their data`],
          ['Receipts', count(report.receipts.length), `${count(falseReceipts.length)} found false`],
          ['Rules decided again', count(rechecked), `${counted(denials.length, 'denial')} on record`]
        ]}
      />
      <Panel title="Who signed it" flush>
        <div class="inside">
          <Facts
            of={{
              Trace: trace && <Id id={trace} what="the trace id" whole />,
              Log: log && <Id id={log.origin} whole />,
              Checkpoint: log && <Id id={`${log.size} ${log.root}`} whole />,
              Overlay: <Text>{overlay}</Text>,
              Policies: policies.length > 0 && <Text>{policies.map(({ name }) => name).join(', ')}</Text>,
              'False receipts':
                falseReceipts.length > 0 && falseReceipts.map((cid) => <Id key={cid} id={cid} whole />)
            }}
          />
        </div>
        <Table
          label="Signers"
          rows={[...signers]}
          columns={[
            ['Key', ([did]) => <Id id={did} what="the DID" whole />],
            ['As', ([, roles]) => [...roles].join(', ')]
          ]}
        />
      </Panel>
      {tasks.length > 0 && (
        <Panel title="Tasks" flush>
          <TaskTable label="Tasks in the file" tasks={tasks} linked={false} />
        </Panel>
      )}
    </>
  )
}
