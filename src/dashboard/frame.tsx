import type { ComponentChildren, FunctionComponent, JSX } from 'preact'
import { useErrorBoundary, useLayoutEffect, useRef, useState } from 'preact/hooks'
import { faultOf } from './api.js'
import { LogView } from './audit/log.js'
import { MembersView } from './audit/members.js'
import { PoliciesView } from './audit/policies.js'
import { CapabilityView } from './catalog/capability.js'
import { CatalogView } from './catalog/catalog.js'
import { sentence } from './format.js'
import { OverviewView } from './overview/overview.js'
import { Icon, type IconName } from './parts/icon.js'
import { Page } from './parts/layout.js'
import { Empty, Failure, Loading, Notice } from './parts/notices.js'

import { linkTo, type Place, usePlace } from './place.js'
import { type Session, SessionContext, useDaemon } from './session.js'
import { storedTheme } from './stored.js'
import { TraceView } from './traces/trace.js'
import { TracesView } from './traces/traces.js'
import { VerifyView } from './verify/verify.js'
import { RunView } from './workflows/run.js'
import { WorkflowsView } from './workflows/workflows.js'

interface View {
  name: IconName
  List: FunctionComponent<{ place: Place }>
  Item?: FunctionComponent<{ place: Place; id: string }>
}

const VIEWS: View[] = [
  { name: 'overview', List: OverviewView },
  { name: 'catalog', List: CatalogView, Item: CapabilityView },
  { name: 'traces', List: TracesView, Item: TraceView },
  { name: 'workflows', List: WorkflowsView, Item: RunView },
  { name: 'policies', List: PoliciesView },
  { name: 'members', List: MembersView },
  { name: 'log', List: LogView },
  { name: 'verify', List: VerifyView }
]
const THEMES = ['system', 'light', 'dark']

export function Frame(): JSX.Element {
  const [session, signOut] = useDaemon()
  const place = usePlace()
  const main = useRef<HTMLElement>(null)
  const view = VIEWS.find(({ name }) => name === (place.view || 'overview'))
  const page = `${place.view}/${place.id}/${place.query.cursor}`

  // A new page is read from its top, as after a real navigation.
  const shown = useRef(page)
  useLayoutEffect(() => {
    if (shown.current === page) return
    shown.current = page
    main.current?.focus({ preventScroll: true })
    scrollTo(0, 0)
  }, [page])

  return (
    <SessionContext.Provider value={session}>
      <div class="frame">
        <header class="side">
          <button type="button" class="skip" onClick={() => main.current?.focus()}>
            Skip to the content
          </button>
          <div class="brand">
            <Mark />
            Pervasive.link
          </div>
          <nav aria-label="Views">
            {VIEWS.map(({ name }) => (
              <a key={name} href={linkTo(name)} aria-current={name === view?.name ? 'page' : undefined}>
                <Icon name={name} />
                {sentence(name)}
              </a>
            ))}
          </nav>
          <div class="foot">
            <Connection {...session} />
            <ThemeSwitch />
            {session.status && (
              <button type="button" class="bare" aria-label="Sign out" title="Sign out" onClick={signOut}>
                <Icon name="leave" />
              </button>
            )}
          </div>
        </header>
        <main ref={main} tabIndex={-1}>
          <Guard key={`${place.view}/${place.id}`}>
            <Content view={view} place={place} session={session} />
          </Guard>
        </main>
      </div>
    </SessionContext.Provider>
  )
}

function Content({ view, place, session }: { view?: View; place: Place; session: Session }): JSX.Element {
  if (view === undefined) {
    return (
      <Page title="No such page">
        <Empty icon="search" title="Nothing is at this address">
          Go to <a href={linkTo('overview')}>the overview</a>.
        </Empty>
      </Page>
    )
  }
  const { name, List, Item } = view
  if (name === 'verify') return <List place={place} />
  if (session.state === 'connecting') return <Loading />
  const gone = session.state === 'gone' && (
    <Notice tone="warn" title="The daemon does not answer">
      <p>
        What you see may be out of date. If it has stopped, run <code>pervasive start</code> and then{' '}
        <code>pervasive open</code>.
      </p>
    </Notice>
  )
  if (session.status === undefined)
    return <Page title={sentence(name)}>{gone || <SignIn {...session} />}</Page>
  return (
    <>
      {gone}
      {Item && place.id !== undefined ? <Item place={place} id={place.id} /> : <List place={place} />}
    </>
  )
}

function SignIn({ state }: Session): JSX.Element {
  const title =
    state === 'spent'
      ? 'This link has been used, or has expired'
      : state === 'ended'
        ? 'Your sign-in has ended'
        : 'You are signed out'
  return (
    <div class="panel">
      <Empty icon="lock" title={title} command="pervasive open">
        Run this on the node's machine for a one-time link. You can{' '}
        <a href={linkTo('verify')}>verify evidence</a> without one.
      </Empty>
    </div>
  )
}

/** Keeps the frame usable when a view cannot be drawn. */
function Guard({ children }: { children: ComponentChildren }): JSX.Element {
  const [error, retry] = useErrorBoundary()
  if (error === undefined) return <>{children}</>
  return <Failure title="This page could not be drawn" fault={faultOf(error)} retry={retry} />
}

function Connection({ state, status }: Session): JSX.Element {
  const [tone, label] =
    state === 'live'
      ? ['good', 'Connected']
      : state === 'gone'
        ? ['warn', 'No answer']
        : ['plain', state === 'connecting' ? 'Connecting' : 'Signed out']
  return (
    <span class="connection" title={status?.did}>
      <i class={`dot ${tone}`} />
      {label}
    </span>
  )
}

function ThemeSwitch(): JSX.Element {
  const [theme, setTheme] = useState(() => THEMES.find((each) => each === storedTheme.get()) ?? 'system')
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme
  }, [theme])
  function change(): void {
    const next = THEMES[THEMES.indexOf(theme) + 1] ?? 'system'
    storedTheme.set(next)
    setTheme(next)
  }
  return (
    <button
      type="button"
      class="bare"
      aria-label={`Theme: ${theme}`}
      title={`Theme: ${theme}`}
      onClick={change}
    >
      <Icon name="theme" />
    </button>
  )
}

function Mark(): JSX.Element {
  return (
    <svg class="mark" viewBox="0 0 24 24" aria-hidden="true">
      <rect width="24" height="24" rx="6" />
      <path d="M12 7 7 16h10z" />
      <circle cx="12" cy="7.5" r="2.3" />
      <circle cx="7" cy="16" r="2.3" />
      <circle cx="17" cy="16" r="2.3" />
    </svg>
  )
}
