import type { ComponentChildren, JSX } from 'preact'
import { useEffect } from 'preact/hooks'
import { linkTo } from '../place.js'
import { Icon } from './icon.js'
import { spelt, Text } from './text.js'

interface PageProps {
  title: string
  lead?: ComponentChildren
  /** The list that this page is an item of. */
  parent?: [view: string, label: string]
  actions?: ComponentChildren
  children: ComponentChildren
}

export function Page({ title, lead, parent, actions, children }: PageProps): JSX.Element {
  useEffect(() => {
    document.title = `${spelt(title)} · Pervasive.link`
  }, [title])
  return (
    <>
      <header class="page-head">
        <div>
          {parent && (
            <a class="parent" href={linkTo(parent[0])}>
              <Icon name="back" />
              {parent[1]}
            </a>
          )}
          <h1 class="clamped" title={spelt(title)}>
            <Text>{title}</Text>
          </h1>
          {lead && <div class="lead">{lead}</div>}
        </div>
        {actions && <div class="actions">{actions}</div>}
      </header>
      {children}
    </>
  )
}

interface PanelProps {
  title: string
  aside?: ComponentChildren
  /** For a table or a list, which brings its own margins. */
  flush?: boolean
  children: ComponentChildren
}

export function Panel({ title, aside, flush, children }: PanelProps): JSX.Element {
  return (
    <section class="panel">
      <header>
        <h2 class="clamped">
          <Text>{title}</Text>
        </h2>
        {aside && <div class="aside">{aside}</div>}
      </header>
      {flush ? children : <div class="inside">{children}</div>}
    </section>
  )
}

/** Names and values. One with no value is left out. */
export function Facts({ of }: { of: Record<string, ComponentChildren> }): JSX.Element {
  const given = Object.entries(of).filter(([, value]) => value !== undefined && value !== false)
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  )
}

export function Figures({ of }: { of: [name: string, value: string, note?: string][] }): JSX.Element {
  return (
    <dl class="figures">
      {of.map(([name, value, note]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>
            <strong>
              <Text>{value}</Text>
            </strong>
            {note !== undefined && <small>{note}</small>}
          </dd>
        </div>
      ))}
    </dl>
  )
}
