import type { ComponentChildren, JSX } from 'preact'
import type { Fault } from '../api.js'
import type { Loaded } from '../loading.js'
import { Icon, type IconName } from './icon.js'
import { Command, Text } from './text.js'

interface EmptyProps {
  icon: IconName
  title: string
  command?: string
  children?: ComponentChildren
}

export function Empty({ icon, title, command, children }: EmptyProps): JSX.Element {
  return (
    <div class="empty">
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <strong>{title}</strong>
      {children && <p>{children}</p>}
      {command !== undefined && <Command>{command}</Command>}
    </div>
  )
}

const ICONS = { good: 'done', bad: 'failed', warn: 'warning' } as const

interface NoticeProps {
  tone: keyof typeof ICONS
  title: string
  children?: ComponentChildren
}

export function Notice({ tone, title, children }: NoticeProps): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === 'good' ? 'status' : 'alert'}>
      <Icon name={ICONS[tone]} />
      <div>
        <strong>{title}</strong>
        {children}
      </div>
    </div>
  )
}

interface FailureProps {
  title: string
  fault?: Pick<Fault, 'code' | 'message'>
  retry?: () => void
}

export function Failure({ title, fault, retry }: FailureProps): JSX.Element | null {
  if (fault === undefined) return null
  return (
    <Notice tone="bad" title={title}>
      <span class="tag">
        <Text>{fault.code}</Text>
      </span>
      <p>
        <Text>{fault.message}</Text>
      </p>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </Notice>
  )
}

export function Loading(): JSX.Element {
  return (
    <div class="loading" role="status">
      <span class="unseen">Loading</span>
      <i />
      <i />
      <i />
    </div>
  )
}

interface WhenProps<Value> {
  loaded: Loaded<Value>
  children(value: Value): ComponentChildren
}

/** What was loaded stays in view when the daemon goes, which the frame then says once for the whole page. */
export function When<Value>({ loaded: { value, fault, reload }, children }: WhenProps<Value>): JSX.Element {
  const isTold = value !== undefined && fault?.code === 'UNREACHABLE'
  return (
    <>
      {!isTold && <Failure title="This could not be loaded" fault={fault} retry={reload} />}
      {value === undefined ? fault === undefined && <Loading /> : children(value)}
    </>
  )
}
