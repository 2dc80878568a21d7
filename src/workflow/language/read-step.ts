import { parseCid } from '../../objects/block.js'
import { isDid } from '../../objects/did.js'
import { LANGUAGE_LIMITS, LIMITS } from '../../objects/limits.js'
import { Mistake, quoted } from '../../text/mistake.js'
import type { Entry } from '../../text/yaml-entry.js'
import { duration, listed, token, wholeNumber } from './scalars.js'
import type { SourceFile } from './source-file.js'
import type { TaskStep } from './workflow.js'

// The keys of one step, before they are tied to the steps around it.

const KINDS = ['call', 'map', 'reduce', 'join', 'approve', 'parallel', 'loop'] as const
const OPTIONS = [
  'id',
  'needs',
  'when',
  'retries',
  'timeout',
  'provider',
  'concurrency',
  'max',
  'until'
] as const

export type Kind = (typeof KINDS)[number]
type Option = (typeof OPTIONS)[number]

const OF_A_TASK: Option[] = ['id', 'needs', 'when', 'retries', 'timeout', 'provider']
const OPTIONS_OF: Record<Kind, Option[]> = {
  call: OF_A_TASK,
  map: [...OF_A_TASK, 'concurrency'],
  reduce: OF_A_TASK,
  join: OF_A_TASK,
  approve: ['id', 'needs', 'when', 'timeout'],
  parallel: ['id', 'needs'],
  loop: ['id', 'needs', 'when', 'max', 'until']
}

export interface WrittenStep extends Partial<Record<Option, Entry>> {
  kind: Kind
  /** The value of the key that gives its kind. */
  subject: Entry
}

export function readStep(entry: Entry): WrittenStep {
  if (entry.kind === 'list' || entry.isEmpty)
    throw entry.mistake('A step is a line such as "- call: Name(argument)".')
  if (entry.kind === 'scalar') {
    const kind = KINDS.find((each) => new RegExp(`^${each}(?::|\\s+[^\\s(])`).test(entry.text('A step')))
    if (kind !== undefined) throw entry.mistake(`Put a colon and a space after "${kind}".`)
    return { kind: 'call', subject: entry }
  }
  const keys = [...entry.pairs('A step')]
  const using = keys.find(({ key }) => key === 'using')
  if (using !== undefined)
    throw new Mistake(using.at, '"using" goes after the arguments, as in "call: Name(argument) using CID".')
  const fields = entry.fields('A step', [...KINDS, ...OPTIONS])
  const kind = keys.map(({ key }) => KINDS.find((each) => each === key)).find((each) => each !== undefined)
  const subject = kind && fields[kind]
  if (kind === undefined || subject === undefined)
    throw entry.mistake(`This step does nothing. Give it one of ${KINDS.join(', ')}.`)
  for (const { key, at } of keys) {
    if (key === kind || OPTIONS_OF[kind].some((option) => option === key)) continue
    if (KINDS.some((other) => other === key))
      throw new Mistake(at, `This step is a "${kind}" already. Start the next one with "- ".`)
    throw new Mistake(at, `"${kind}" takes no ${quoted(key)}. It takes ${OPTIONS_OF[kind].join(', ')}.`)
  }
  return { ...fields, kind, subject }
}

export function readTaskOptions(
  file: SourceFile,
  { retries, timeout, provider }: WrittenStep
): Pick<TaskStep, 'retries' | 'timeout' | 'provider'> {
  if (timeout !== undefined && duration(timeout, 'timeout') > LIMITS.longestTask)
    throw timeout.mistake(`A task has at most ${LIMITS.longestTask / 3_600_000}h.`)
  if (provider !== undefined && file.isImported)
    throw provider.mistake('A macro file cannot say who gets the data. Remove "provider".')
  return {
    ...(retries && { retries: wholeNumber(retries, 'retries', 0, LANGUAGE_LIMITS.retries) }),
    ...(timeout && { timeout: duration(timeout, 'timeout') }),
    ...(provider && { provider: readProvider(provider) })
  }
}

function readProvider(entry: Entry): TaskStep['provider'] {
  const items = listed(entry, 'provider')
  const [first, second] = items.map((item) => token(item, 'provider'))
  if (second === undefined && (first === 'self' || first === 'anyone')) return first
  const wrong = first === undefined ? entry : items.find((item) => !isDid(item.text('provider')))
  if (wrong !== undefined) throw wrong.mistake('provider is "self", "anyone", a DID or a list of DIDs.')
  return items.map((item) => item.text('provider'))
}

/** A label means whatever the importing node has under it, so a macro file has none. */
export function checkPortable(file: SourceFile, name: string, at: number): string {
  if (!file.isImported || parseCid(name) !== undefined) return name
  throw new Mistake(
    at,
    `${quoted(name)} is a label, which differs from node to node. A macro file needs the CID.`
  )
}
