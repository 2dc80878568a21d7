import type { Command } from 'commander'
import { existsSync } from 'node:fs'
import type { AddPolicyOptions, PolicyView } from '../../exchange/policy/policy-desk.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import type { PolicyDocument } from '../../objects/generated/types.js'
import type { PolicySample, PolicyTrial } from '../../policy/trial.js'
import { readText } from '../../reader/text.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describePolicy } from '../rulings.js'
import { readSample, type SampleFlags, withSample } from '../sample.js'
import { count, table } from '../terminal.js'
import { notEmpty, reference } from '../values.js'

export function define(program: Command): void {
  const policy = addCommand(program, 'policy', 'add, list, try or revoke the rules that bind tasks', [
    "policy test no-email-out.yaml --output 'Write to a@example.org'",
    'policy add no-email-out.yaml',
    'call text.summarize @notes.txt --policy no-email-out'
  ])
  addCommand(policy, 'add', 'sign a policy, and print its CID', [
    'policy add no-email-out.yaml',
    'policy add stricter.yaml --as trial --observe',
    'policy add data-residency.yaml --mandatory'
  ])
    .argument('<file>', 'YAML or JSON', notEmpty)
    .option(
      '--as <label>',
      "its local name, whose earlier holder it supersedes (default: the policy's name)",
      reference
    )
    .option('--observe', 'record what it would deny, and deny nothing')
    .option('--supersedes <policy>', 'the label or CID of a policy that it replaces', reference)
    .option('--mandatory', 'for a curator: bind it to every task in the private overlay')
    .action(action(add))
  addCommand(policy, 'list', 'list the policies that were added here, and the mandatory ones', [
    'policy list'
  ]).action(action(list))
  withSample(
    addCommand(policy, 'test', 'decide the rules on a sample; exits with 1 if one denies', [
      "policy test no-email-out.yaml --output 'Write to a@example.org'",
      'policy test eu-residency --provider region=us --input @order.json --price 2',
      'policy test office-hours.yaml --sample sunday.json'
    ]).argument('<policy>', 'a file, which needs no daemon, or else a label or CID', notEmpty)
  ).action(action(test))
  addCommand(policy, 'revoke', 'end a policy for good; whatever still names it is denied', [
    'policy revoke no-email-out'
  ])
    .argument('<policy>', 'a label or CID', reference)
    .action(action(revoke))
}

async function add(
  session: Session,
  { as: label, ...options }: AddPolicyOptions & { as?: string },
  path: string
): Promise<void> {
  const { out, suggest } = session
  const source = await readPolicyFile(path)
  const added = await new Client(session).json<PolicyView>({
    path: '/v1/policies',
    body: { source, label, ...options }
  })
  await out.result(added, () => [added.cid])
  out.note(
    ...describeView(added),
    added.mandatory || ['agent', 'jurisdiction'].includes(added.scope)
      ? `It binds every task of ${added.mandatory ? 'every member' : 'this node'}.`
      : `Next: ${suggest('call', 'NAME', 'VALUE', '--policy', label ?? added.name)}`
  )
}

async function list(session: Session): Promise<void> {
  const result = await new Client(session).json<{ policies: PolicyView[] }>({ path: '/v1/policies' })
  await session.out.result(result, () => result.policies.flatMap(describeView))
  if (result.policies.length === 0)
    session.out.note(`No policies. To add one: ${session.suggest('policy', 'add', 'FILE')}`)
}

async function test(session: Session, flags: SampleFlags, policy: string): Promise<void> {
  const { out } = session
  const sample = await readSample(out, flags)
  const trial = await (existsSync(policy) || /\.(ya?ml|json)$/i.test(policy)
    ? tryFile(policy, sample)
    : new Client(session).json<PolicyTrial>({ path: '/v1/policies/test', body: { policy, sample } }))
  if (!trial.passed) process.exitCode = 1
  const skipped = trial.rules.filter(({ result }) => result === 'skipped').length
  await out.result(trial, () => [
    ...table(trial.rules.map(({ result, stage, rule, reason = '' }) => [result, stage, rule, reason])),
    `${trial.passed ? 'Passed' : 'Denied'}${skipped > 0 ? `, with ${count(skipped, 'rule')} skipped` : ''}.`
  ])
}

async function tryFile(path: string, sample: PolicySample): Promise<PolicyTrial> {
  const { tryPolicy } = await import('../../policy/trial.js')
  return tryPolicy(await readPolicyFile(path), sample)
}

async function revoke(session: Session, _: unknown, policy: string): Promise<void> {
  const result = await new Client(session).json({ path: '/v1/policies/revoke', body: { policy } })
  await session.out.result(result, () => [`Revoked ${policy}.`])
}

/** A mistake in it is a fault of the file, as in any other, and not of the usage. */
async function readPolicyFile(path: string): Promise<PolicyDocument> {
  const [{ readPolicy }, text] = await Promise.all([import('../../policy/document.js'), readText(path)])
  return readPolicy(text, path).catch((cause: unknown) => {
    throw hasCode(cause, 'INVALID_ARGUMENT')
      ? new PervasiveError('MALFORMED', cause.message, { cause })
      : cause
  })
}

function describeView(policy: PolicyView): string[] {
  const { labels, status, successor, mandatory } = policy
  return describePolicy(policy, [
    ['label', labels.join(', ') || undefined],
    [
      'status',
      `${status}${successor === undefined ? '' : ` by ${successor}`}${mandatory ? ', mandatory' : ''}`
    ]
  ])
}
