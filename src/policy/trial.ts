import { checkOptions, timeOf } from '../objects/arguments.js'
import { isBytes } from '../objects/data-model.js'
import type { PolicyDocument } from '../objects/generated/types.js'
import { Budget } from './allowance.js'
import type { Facts, Party } from './facts.js'
import { reasonOf } from './judge.js'
import { inTurn } from './turns.js'

/** What to try a policy on. What is left out gets a plain default, and rules on data that is not given are skipped. */
export interface PolicySample {
  input?: unknown
  /** Run rules see it as one chunk. */
  output?: unknown
  offer?: Partial<Facts['offer']>
  capability?: Partial<Facts['capability']>
  requester?: Partial<Party>
  provider?: Partial<Party>
  metrics?: Partial<Facts['metrics']>
  /** A date, or ISO 8601 text. Default: now. */
  now?: Date | string
}

export interface PolicyTrial {
  /** No rule failed. Whether the policy enforces or only observes makes no difference here. */
  passed: boolean
  rules: {
    rule: string
    stage: 'pre' | 'run' | 'post'
    result: 'pass' | 'deny' | 'skipped'
    reason?: string
  }[]
}

export async function tryPolicy({ rules }: PolicyDocument, sample: PolicySample): Promise<PolicyTrial> {
  checkOptions('The sample', sample, [
    'input',
    'output',
    'offer',
    'capability',
    'requester',
    'provider',
    'metrics',
    'now'
  ])
  const { compileRule } = await import('./rule.js')
  const facts = factsOf(sample)
  const results: PolicyTrial['rules'] = []
  const { input_size, output_size } = facts.metrics
  const budgets = {
    pre: new Budget(input_size),
    run: new Budget(input_size).addChunk(output_size),
    post: new Budget(input_size + output_size)
  }
  for (const rule of rules) {
    const { id, stage } = rule
    const compiled = await compileRule(rule)
    const missing = [...compiled.reads].find((variable) => facts[variable] === undefined)
    const outcome =
      missing === undefined ? await inTurn(() => compiled.test(facts, budgets[stage].enforced)) : undefined
    if (outcome === undefined)
      results.push({
        rule: id,
        stage,
        result: 'skipped',
        reason: `No ${missing === 'input' ? 'input' : 'output'} was given`
      })
    else
      results.push({
        rule: id,
        stage,
        ...(outcome.holds ? { result: 'pass' } : { result: 'deny', reason: reasonOf(rule, outcome.fault) })
      })
  }
  return { passed: results.every(({ result }) => result !== 'deny'), rules: results }
}

function factsOf({
  input,
  output,
  offer,
  capability,
  requester,
  provider,
  metrics,
  now
}: PolicySample): Facts {
  return {
    input,
    output,
    chunk: output,
    offer: { price: 0, unit: 'credit', features: [], ...offer },
    capability: {
      cid: '',
      name: '',
      version: '1.0.0',
      idempotent: false,
      side_effects: 'unspecified',
      tags: [],
      ...capability
    },
    requester: { did: '', claims: {}, ...requester },
    provider: { did: '', claims: {}, ...provider },
    metrics: {
      input_size: sizeOf(input),
      output_size: sizeOf(output),
      chunks: 0,
      duration: 0,
      depth: 0,
      ...metrics
    },
    now: timeOf('now', now) ?? Date.now()
  }
}

function sizeOf(value: unknown): number {
  if (value === undefined || isBytes(value)) return value?.length ?? 0
  return new TextEncoder().encode(typeof value === 'string' ? value : JSON.stringify(value)).length
}
