import type { Command } from 'commander'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { OPERATIONS_LIMITS } from '../../objects/limits.js'
import type { LogEntry } from '../../store/views.js'
import { openInBrowser } from '../browser.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeEntry, withEntryType } from '../entries.js'
import { type Records, withRecords } from '../history.js'
import { wholeNumber } from '../values.js'

interface EventOptions {
  follow?: boolean
  from?: number
  type?: string
}

export function define(program: Command): void {
  addCommand(program, 'open', 'open the dashboard, by a link that signs one browser in', [
    'open',
    'open --json'
  ]).action(action(open))
  withEntryType(
    addCommand(program, 'events', "print the latest entries of the node's log, and follow it", [
      'events --follow',
      'events --follow --type TaskDone --json',
      'events --follow --from 1200'
    ])
  )
    .option('-f, --follow', 'go on printing entries as they are appended; needs the daemon')
    .option(
      '--from <index>',
      `begin at this entry (default: the last ${OPERATIONS_LIMITS.recentEvents})`,
      wholeNumber
    )
    .addHelpText('after', '\nFor what agents publish on channels, see "pervasive subscribe".')
    .action(action(events))
}

async function open(session: Session): Promise<void> {
  const { out } = session
  const link = await new Client(session).json<{ url: string; expires: string }>({
    path: '/v1/sign-in/link',
    body: {}
  })
  await out.result(link, () => [link.url])
  const opened = !out.json && process.stdout.isTTY && (await openInBrowser(link.url))
  const terms = `It works once, within ${OPERATIONS_LIMITS.linkLifetime / 60_000} minutes.`
  out.note(`${opened ? 'Opening this link in your browser.' : 'Open this link in a browser.'} ${terms}`)
}

async function events(session: Session, { follow = false, from, type }: EventOptions): Promise<void> {
  const { out } = session
  if (follow) await new Client(session).check()
  await withRecords(session, async ({ log }) => {
    let next = from ?? (await recentIndex(log, type))
    if (follow) out.note('Following the log. Press Ctrl-C to end.')
    try {
      for await (const entry of log.follow({ from: next, type, wait: follow })) {
        await out.result(entry, () => [describeEntry(entry)])
        next = entry.index + 1
      }
    } catch (error) {
      if (follow && hasCode(error, 'STOPPED', 'CONNECTION_LOST')) {
        const again = session.suggest(
          'events',
          '--follow',
          '--from',
          String(next),
          ...(type ? ['--type', type] : [])
        )
        throw new PervasiveError(
          error.code,
          `The daemon has stopped. Once it runs again, go on with: ${again}`
        )
      }
      throw error
    }
  })
}

/** Where the last few entries of these types begin. */
async function recentIndex(log: Records['log'], type: string | undefined): Promise<number> {
  const recent: LogEntry[] = []
  let cursor: string | undefined
  do {
    const page = await log.page({ type, cursor, limit: OPERATIONS_LIMITS.recentEvents - recent.length })
    recent.push(...page.entries)
    cursor = page.next
  } while (cursor !== undefined && recent.length < OPERATIONS_LIMITS.recentEvents)
  return recent.at(-1)?.index ?? 0
}
