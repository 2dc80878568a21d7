import type { Command } from 'commander'
import { invalidArgument } from '../objects/arguments.js'
import { DAEMON_LIMITS } from '../objects/limits.js'
import { type PriceLike, toPrice } from '../objects/price.js'
import type { PolicySample } from '../policy/trial.js'
import { parseJson } from '../reader/json.js'
import type { Claims } from '../trust/views.js'
import { readArgument } from './call-input.js'
import { claims } from './claims.js'
import type { Output } from './output.js'
import { notEmpty, price } from './values.js'

/** What `policy test` tries a policy on. */
export interface SampleFlags {
  input?: string
  output?: string
  requester?: Claims
  provider?: Claims
  price?: PriceLike
  sample?: string
}

export function withSample(command: Command): Command {
  return command
    .option('--input <value>', 'text, or a JSON object or list; @FILE for a file; - for stdin')
    .option('--output <value>', 'the same, for the output')
    .option('--requester <key=value>', 'a claim about the requester; repeatable', claims)
    .option('--provider <key=value>', 'a claim about the provider; repeatable', claims)
    .option('--price <n>', "the Offer's price (default: free)", price)
    .option('--sample <file>', 'YAML or JSON with any of what rules read; flags override it', notEmpty)
}

export async function readSample(out: Output, flags: SampleFlags): Promise<PolicySample> {
  if (flags.input === '-' && flags.output === '-') throw invalidArgument('stdin can give only one of the two')
  const sample = flags.sample === undefined ? {} : await readSampleFile(flags.sample)
  for (const side of ['input', 'output'] as const) {
    const argument = flags[side]
    if (argument === undefined) continue
    sample[side] = await readData(argument)
    out.note(`The ${side} is read as ${typeof sample[side] === 'string' ? 'text' : 'JSON'}.`)
  }
  for (const party of ['requester', 'provider'] as const)
    sample[party] = { ...sample[party], claims: { ...sample[party]?.claims, ...flags[party] } }
  if (flags.price !== undefined) {
    const { amount, unit } = toPrice(flags.price)
    sample.offer = { ...sample.offer, price: Number(amount), unit }
  }
  return sample
}

async function readSampleFile(path: string): Promise<PolicySample> {
  const [{ SAMPLE }, { shapedEntry }, { readEntries }] = await Promise.all([
    import('../daemon/policy-sample.js'),
    import('../daemon/shaped-entry.js'),
    import('../reader/data-file.js')
  ])
  return readEntries(path, { noun: 'sample' }, (root) => shapedEntry(SAMPLE, root))
}

/** There is no contract to say what the data is. Text that only starts like JSON, as "[1] See" does, stays text. */
async function readData(argument: string): Promise<unknown> {
  const { name, text } = await readArgument(argument, DAEMON_LIMITS.inputBytes)
  if (/\.json$/i.test(name)) return parseJson(text, name)
  try {
    return /^\s*[[{]/.test(text) ? JSON.parse(text) : text
  } catch {
    return text
  }
}
