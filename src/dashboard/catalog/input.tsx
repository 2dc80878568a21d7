import type { JSX } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { faultOf } from '../api.js'
import { size } from '../format.js'
import { Field } from '../parts/controls.js'
import type { Port } from '../shapes.js'
import { base64Of, kindOf } from './media.js'
import { questionOf, readJson, valueOf } from './questions.js'
import { SchemaFields } from './schema-fields.js'

/** The key of the one control that there is when there is no form. */
const WHOLE = ''

export interface Input {
  controls: JSX.Element
  /** The input as the API takes it, or undefined after showing what is wrong with it. */
  read(): Promise<object | undefined>
}

/** The controls for one of a contract's inputs: a form or JSON, text, or files. */
export function useInput({ type, definition }: Port): Input {
  const kind = kindOf(type)
  const question = useMemo(
    () => (kind === 'json' && definition ? questionOf(definition) : undefined),
    [definition]
  )
  const [isRaw, setRaw] = useState(false)
  const [answers, setAnswers] = useState(new Map<string, string>())
  const [files, setFiles] = useState<File[]>([])
  const [mistakes, setMistakes] = useState(new Map<string, string>())
  const form = isRaw ? undefined : question
  const text = answers.get(WHOLE) ?? ''

  function answer(key: string, value: string): void {
    setAnswers((old) => new Map(old).set(key, value))
    setMistakes((old) => new Map([...old].filter(([each]) => each !== key)))
  }

  /** A wildcard is no type that data can have. */
  const typed = async (
    data: Blob,
    fallback: string
  ): Promise<{ value: string; encoding: string; type: string }> => ({
    value: await base64Of(data),
    encoding: 'base64',
    type: type.includes('*') || kind === 'parts' ? data.type || fallback : type
  })

  async function gather(found: Map<string, string>): Promise<object> {
    if (kind === 'parts' || kind === 'bytes') {
      if (files.length === 0) throw new Error('Choose a file.')
      if (files.reduce((sum, file) => sum + file.size, 0) > DASHBOARD_LIMITS.inputBytes)
        throw new Error(
          `The page sends up to ${size(DASHBOARD_LIMITS.inputBytes)}. Run pervasive call NAME @FILE.`
        )
    }
    const written =
      kind === 'json' ? JSON.stringify(form ? valueOf(form, answers, found) : readJson(text)) : text
    const data = kind === 'json' || kind === 'text' ? [new Blob([written])] : files
    const fallback =
      { json: 'application/json', text: 'text/plain' }[String(kind)] ?? 'application/octet-stream'
    const parts = await Promise.all(data.map((each) => typed(each, fallback)))
    if (kind === 'parts') return { parts }
    return { input: parts[0]?.value, encoding: 'base64', type: parts[0]?.type }
  }

  async function read(): Promise<object | undefined> {
    const found = new Map<string, string>()
    const input = await gather(found).catch((error) => void found.set(WHOLE, faultOf(error).message))
    setMistakes(found)
    return found.size === 0 ? input : undefined
  }

  function showRaw(): void {
    if (form) answer(WHOLE, JSON.stringify(valueOf(form, answers, new Map()), undefined, 2) ?? '')
    setRaw(true)
  }

  const controls = (
    <>
      {question && (
        <div class="segments" role="group" aria-label="How to fill it in">
          <button type="button" aria-pressed={!isRaw} onClick={() => setRaw(false)}>
            Form
          </button>
          <button type="button" aria-pressed={isRaw} onClick={showRaw}>
            JSON
          </button>
        </div>
      )}
      {form ? (
        <SchemaFields question={form} answers={answers} mistakes={mistakes} onAnswer={answer} />
      ) : (
        <Field
          label="Input"
          note={{ json: 'JSON', text: 'text', bytes: 'a file', parts: 'files' }[kind]}
          mistake={mistakes.get(WHOLE)}
        >
          {(control) =>
            kind === 'json' || kind === 'text' ? (
              <textarea
                {...control}
                class={kind === 'json' ? 'code' : undefined}
                rows={kind === 'json' ? 8 : 5}
                spellcheck={false}
                value={text}
                onInput={(event) => answer(WHOLE, event.currentTarget.value)}
              />
            ) : (
              <input
                {...control}
                type="file"
                multiple={kind === 'parts'}
                onChange={(event) => {
                  setFiles([...(event.currentTarget.files ?? [])])
                  setMistakes(new Map())
                }}
              />
            )
          }
        </Field>
      )}
    </>
  )
  return { controls, read }
}
