import type { ComponentChildren, JSX } from 'preact'
import { useId } from 'preact/hooks'
import { type Asking, blob } from '../api.js'
import { useAction } from '../loading.js'
import { save } from '../saving.js'
import { Icon } from './icon.js'
import { Text } from './text.js'

export interface ControlProps {
  id: string
  'aria-describedby'?: string
  'aria-invalid'?: true
}

interface FieldProps {
  label: string
  note?: string
  hint?: string
  mistake?: string
  children(control: ControlProps): ComponentChildren
}

/** Ties a control to its label, and to its hint or what is wrong with it. */
export function Field({ label, note, hint, mistake, children }: FieldProps): JSX.Element {
  const id = useId()
  const below = mistake ?? hint
  return (
    <div class="field">
      <div>
        <label for={id}>
          <Text>{label}</Text>
        </label>
        {note !== undefined && <small>{note}</small>}
      </div>
      {children({
        id,
        'aria-describedby': below && `${id}-below`,
        'aria-invalid': mistake === undefined ? undefined : true
      })}
      {below && (
        <p id={`${id}-below`} class={mistake === undefined ? 'hint' : 'mistake'}>
          <Text>{below}</Text>
        </p>
      )}
    </div>
  )
}

/** Puts a value in a field only when that value changes, so that drawing again never undoes the reader's typing. */
export function showValue(input: HTMLInputElement | null, value: string): void {
  if (input !== null && input.defaultValue !== value) input.defaultValue = input.value = value
}

export function Search(props: { label: string; value?: string; onSearch(text: string): void }): JSX.Element {
  const { label, value = '', onSearch } = props
  return (
    <form
      class="search"
      role="search"
      onSubmit={(event) => {
        event.preventDefault()
        onSearch(String(new FormData(event.currentTarget).get('text')).trim())
      }}
    >
      <Icon name="search" />
      <input
        ref={(input) => showValue(input, value)}
        type="search"
        name="text"
        aria-label={label}
        placeholder={label}
        autocomplete="off"
        spellcheck={false}
      />
    </form>
  )
}

interface DownloadProps extends Pick<Asking, 'query'> {
  route: string
  name: string
  children: string
}

export function Download({ route, query, name, children }: DownloadProps): JSX.Element {
  const { busy, fault, run } = useAction()
  return (
    <>
      <button
        type="button"
        aria-disabled={busy}
        onClick={() => run(async () => save(name, [await blob(route, { query })]))}
      >
        <Icon name={busy ? 'running' : 'download'} />
        {children}
      </button>
      {fault && (
        <span class="mistake" role="alert">
          <Text>{fault.message}</Text>
        </span>
      )}
    </>
  )
}
