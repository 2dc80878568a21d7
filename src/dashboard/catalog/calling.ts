import { useEffect, useRef, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { type Asking, type Fault, faultOf, json, lines, path } from '../api.js'
import type { Receipt, Task, TaskEvent } from '../shapes.js'
import { bytesOf, kindOf } from './media.js'

/** What has arrived of an output. */
export interface Output {
  type: string
  /** Text, and JSON as text. Bytes that are not text are in `pieces` alone. */
  text?: string
  pieces: BlobPart[]
  size: number
  /** The rest was too much for the page to keep. */
  isCut: boolean
}

export interface Call {
  state: 'running' | 'input-required' | 'completed' | 'failed' | 'cancelled'
  progress?: { fraction?: number; message?: string }
  output?: Output
  receipt?: Receipt
  fault?: Fault
  /** The task that waits for an answer. */
  asking?: Task
}

export interface Calling {
  call?: Call
  start(body: object): void
  reply(answer: unknown): void
  cancel(): void
}

type Chunk = Extract<TaskEvent, { event: 'chunk' }>

function gatherer(): (chunk: Chunk) => Output {
  // A long text comes as several lines, which may split a character.
  const decoder = new TextDecoder()
  let output: Output = { type: '', pieces: [], size: 0, isCut: false }
  return ({ type, value, encoding }) => {
    if (output.size >= DASHBOARD_LIMITS.outputBytes) return { ...output, isCut: true }
    const kind = kindOf(type)
    const written = (): string =>
      kind === 'text' ? String(value) : `${JSON.stringify(value, undefined, 2)}\n`
    const bytes = encoding === 'base64' ? bytesOf(String(value)) : new TextEncoder().encode(written())
    const shown = output.text ?? ''
    const more =
      shown.length > DASHBOARD_LIMITS.shownCharacters ? '' : decoder.decode(bytes, { stream: true })
    output.pieces.push(bytes)
    output = {
      ...output,
      type,
      size: output.size + bytes.length,
      text: kind === 'bytes' ? undefined : shown + more
    }
    return output
  }
}

/** One call at a time. Leaving the page cancels it, as closing any connection does. */
export function useCall(): Calling {
  const [call, setCall] = useState<Call>()
  const current = useRef({ leaving: new AbortController(), gather: gatherer(), next: 0, task: '' })
  const change = (changes: Partial<Call>): void => setCall((old) => old && { ...old, ...changes })

  async function follow(route: string, asking: Asking, first?: () => Promise<unknown>): Promise<void> {
    const own = current.current
    const { signal } = own.leaving
    try {
      await first?.()
      for await (const event of lines<TaskEvent>(route, { ...asking, signal })) {
        if (event.event === 'progress') change({ progress: event })
        else if (event.event === 'done') change({ state: 'completed', receipt: event.receipt })
        else {
          own.next = event.index + 1
          change({ output: own.gather(event) })
        }
      }
    } catch (error) {
      if (signal.aborted) return
      const fault = faultOf(error)
      const { task, receipt } = fault.about
      if (fault.code !== 'INPUT_REQUIRED' || task === undefined)
        return change({ state: 'failed', fault, receipt })
      own.task = task
      await json<Task>(path`/v1/tasks/${task}`, { signal }).then(
        (waiting) => change({ state: 'input-required', asking: waiting }),
        (cause) => signal.aborted || change({ state: 'failed', fault: faultOf(cause) })
      )
    }
  }

  /** A task that has asked a question no longer ends with a connection. */
  function abandon(): void {
    const { leaving, task } = current.current
    if (task !== '' && !leaving.signal.aborted)
      json(path`/v1/tasks/${task}/cancel`, { body: {} }).catch(() => {})
    leaving.abort()
  }
  useEffect(() => abandon, [])

  return {
    call,
    start(body) {
      abandon()
      current.current = { leaving: new AbortController(), gather: gatherer(), next: 0, task: '' }
      setCall({ state: 'running' })
      void follow('/v1/stream', { body })
    },
    reply(input) {
      const { task, next } = current.current
      change({ state: 'running', asking: undefined })
      void follow(path`/v1/tasks/${task}/stream`, { query: { from: next } }, () =>
        json(path`/v1/tasks/${task}/reply`, { body: { input } })
      )
    },
    cancel() {
      abandon()
      change({ state: 'cancelled', asking: undefined })
    }
  }
}
