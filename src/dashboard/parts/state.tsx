import type { JSX } from 'preact'
import { sentence } from '../format.js'
import { Icon, type IconName } from './icon.js'

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'plain'

const LOOKS = new Map<string, [Tone, IconName, label?: string]>([
  ['completed', ['good', 'done']],
  ['active', ['good', 'done']],
  ['pass', ['good', 'done', 'Passed']],
  ['failed', ['bad', 'failed']],
  ['refused', ['bad', 'stopped']],
  ['revoked', ['bad', 'stopped']],
  ['deny', ['bad', 'failed', 'Denied']],
  ['running', ['busy', 'running']],
  ['open', ['busy', 'running']],
  ['waiting', ['warn', 'waiting']],
  ['input-required', ['warn', 'waiting', 'Needs input']],
  ['unknown', ['warn', 'warning']],
  ['observed', ['warn', 'warning']],
  ['lapsed', ['warn', 'warning']],
  ['cancelled', ['plain', 'stopped']],
  ['skipped', ['plain', 'stopped']],
  ['bypassed', ['plain', 'passed']],
  ['superseded', ['plain', 'passed']],
  ['succeeded', ['plain', 'passed', 'Key replaced']]
])

export function lookOf(state: string): { tone: Tone; icon: IconName; label: string } {
  const [tone, icon, label = sentence(state)] = LOOKS.get(state) ?? ['plain', 'pending']
  return { tone, icon, label }
}

/** A state as a colour, a shape and a word. */
export function State({ is }: { is: string }): JSX.Element {
  const { tone, icon, label } = lookOf(is)
  return (
    <span class={`state ${tone}`}>
      <Icon name={icon} />
      {label}
    </span>
  )
}

/** From 0 to 1. */
export function Score({ value }: { value: number }): JSX.Element {
  return (
    <span class="score">
      <Bar fraction={value} />
      {value.toFixed(2)}
    </span>
  )
}

export function Bar({ fraction }: { fraction: number }): JSX.Element {
  return (
    <span class="bar" aria-hidden="true">
      <span style={{ width: `${Math.min(1, Math.max(0, fraction)) * 100}%` }} />
    </span>
  )
}
