import type { JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { count, moment, shortId } from '../format.js'
import { useSession } from '../session.js'
import { Icon } from './icon.js'

const COPIED_FOR = 1500

/** Controls other than tabs and line ends, and the marks that reorder text. */
const UNSEEN = /[^\P{Cc}\t\n]|\p{Bidi_Control}/gu

/** What would hide or reorder a peer's text is spelt out, as in the terminal. */
export function spelt(text: string): string {
  return text
    .replaceAll('\r\n', '\n')
    .replace(UNSEEN, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

/** Text that someone else wrote. Its direction cannot reach what stands around it, and it is never a link. */
export function Text({ children }: { children: string }): JSX.Element {
  return <bdi>{spelt(children)}</bdi>
}

/** A value of any length, as text or else as JSON. */
export function Block({ value, label }: { value: unknown; label: string }): JSX.Element {
  const text = typeof value === 'string' ? value : (JSON.stringify(value, undefined, 2) ?? '')
  const { shownCharacters } = DASHBOARD_LIMITS
  return (
    <>
      <pre class="block" tabIndex={0} role="group" aria-label={label}>
        {spelt(text.slice(0, shownCharacters))}
      </pre>
      {text.length > shownCharacters && (
        <p class="hint">Only the first {count(shownCharacters)} characters are shown.</p>
      )}
    </>
  )
}

export function Copy({ text, what }: { text: string; what: string }): JSX.Element {
  const [outcome, setOutcome] = useState<'Copied' | 'The browser refused to copy'>()
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(undefined), COPIED_FOR)
    return () => clearTimeout(timer)
  }, [outcome])
  const copy = (): void => {
    navigator.clipboard.writeText(text).then(
      () => setOutcome('Copied'),
      () => setOutcome('The browser refused to copy')
    )
  }
  return (
    <button type="button" class="bare" aria-label={`Copy ${what}`} title={outcome ?? 'Copy'} onClick={copy}>
      <Icon name={outcome === undefined ? 'copy' : outcome === 'Copied' ? 'tick' : 'warning'} />
      <span class="unseen" role="status">
        {outcome}
      </span>
    </button>
  )
}

/** A DID or a CID. With `what`, it can be copied. */
export function Id({ id, what, whole }: { id: string; what?: string; whole?: boolean }): JSX.Element {
  return (
    <span class={whole ? 'id whole' : 'id'}>
      <code title={spelt(id)}>{spelt(whole ? id : shortId(id))}</code>
      {what !== undefined && <Copy text={id} what={what} />}
    </span>
  )
}

export function Agent({ did, what }: { did: string; what?: string }): JSX.Element {
  const isSelf = useSession().status?.did === did
  return isSelf ? <span title={did}>This node</span> : <Id id={did} what={what} />
}

export function Time({ at }: { at: string }): JSX.Element {
  return (
    <time dateTime={at} title={at}>
      {moment(at)}
    </time>
  )
}

/** Only the page's own words go in here, and never a peer's. */
export function Command({ children }: { children: string }): JSX.Element {
  return (
    <div class="command">
      <code>{children}</code>
      <Copy text={children} what="the command" />
    </div>
  )
}

export function Tags({ tags }: { tags: string[] }): JSX.Element {
  return (
    <span class="tags">
      {tags.map((tag) => (
        <span class="tag" key={tag}>
          <Text>{tag}</Text>
        </span>
      ))}
    </span>
  )
}
