import type { Command } from 'commander'
import type { LogEntry } from '../store/views.js'

export function withEntryType(command: Command): Command {
  return command.option(
    '--type <type>',
    'only this message type, such as TaskDone; repeatable',
    (type: string, earlier?: string) => (earlier === undefined ? type : `${earlier},${type}`)
  )
}

export function describeEntry({ index, time, type, cid, trace }: LogEntry): string {
  return `${String(index).padEnd(6)}  ${time}  ${type.padEnd(19)}  ${cid}  ${trace ?? '-'}`
}
