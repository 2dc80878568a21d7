import type { AttestationReport, DenialReport, PolicyReport } from '../evidence/report.js'
import type { RuleDecision } from '../objects/receipt.js'
import { describeClaims } from './claims.js'
import { indent, table } from './terminal.js'

// How policies, and what was decided under them, are shown to people.

const UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 }

export function describeDuration(milliseconds: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, each]) => milliseconds % each === 0) ?? ['ms', 1]
  return `${milliseconds / size}${unit}`
}

/** Nothing, if there are no lines. */
export function section(title: string, lines: string[]): string[] {
  return lines.length === 0 ? [] : [title, ...indent(lines)]
}

export function describePolicy(policy: PolicyReport, more: [string, string | undefined][] = []): string[] {
  const { name, version, cid, issuer, scope, mode, retention, rules } = policy
  const details = table([
    ['cid', cid],
    ['issuer', issuer],
    ['scope', scope],
    ['mode', mode],
    ['retention', retention === undefined ? undefined : describeDuration(retention)],
    ...more,
    ...rules.map(({ id, stage, require }) => [
      `${stage} rule`,
      `${id}: ${require.trim().replaceAll(/\s*\n\s*/g, ' ')}`
    ])
  ])
  return [`Policy ${name} ${version}`, ...indent(details)]
}

/** `rechecked` are the verifier's own decisions. */
export function describeDecisions(decisions: RuleDecision[], rechecked?: RuleDecision[]): string[] {
  const again = ({ policy, rule }: RuleDecision): string[] => {
    if (rechecked === undefined) return []
    const own = rechecked.find((each) => each.policy === policy && each.rule === rule)
    return [own === undefined ? 'not decided again' : `decided again: ${own.result}`]
  }
  return table(
    decisions.map((decision) => {
      const { result, stage, rule, policy, reason = '' } = decision
      return [result, stage, rule, policy, ...again(decision), reason]
    })
  )
}

export function describeDenial({ requester, provider, task, time, decisions }: DenialReport): string[] {
  const details = table([
    ['requester', requester],
    ['provider', provider],
    ['time', time],
    ['task', task]
  ])
  return [
    `Denial: the requester ${task === undefined ? 'kept its input back' : 'refused what was said in a task'}`,
    ...indent([...details, ...section('decisions', describeDecisions(decisions))])
  ]
}

export function describeAttestation(
  { cid, issuer, agent, claims, expires }: AttestationReport,
  more: [string, string | undefined][] = []
): string[] {
  const details = table([['cid', cid], ['issuer', issuer], ['about', agent], ...more, ['until', expires]])
  return [`Attestation ${describeClaims(claims)}`, ...indent(details)]
}
