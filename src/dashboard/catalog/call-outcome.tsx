import type { JSX } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { faultOf } from '../api.js'
import { size } from '../format.js'
import { Field } from '../parts/controls.js'
import { Icon } from '../parts/icon.js'
import { Panel } from '../parts/layout.js'
import { Failure } from '../parts/notices.js'
import { Decisions, ReceiptFacts } from '../parts/receipt.js'
import { Bar, State } from '../parts/state.js'
import { Block, Text } from '../parts/text.js'
import { linkTo } from '../place.js'
import { save } from '../saving.js'
import type { Call, Output } from './calling.js'
import { readJson } from './questions.js'

/** Not SVG, which is a document and can hold scripts. */
const PICTURE = /^image\/(png|jpeg|gif|webp|avif)$/

export function CallOutcome({ call, onReply }: { call: Call; onReply(answer: unknown): void }): JSX.Element {
  const { state, progress, output, receipt, fault, asking } = call
  const box = useRef<HTMLDivElement>(null)
  useEffect(() => box.current?.scrollIntoView({ block: 'nearest' }), [state])
  const task = receipt?.task ?? fault?.about.task
  return (
    <div ref={box}>
      <Panel
        title="Result"
        aside={
          <span role="status">
            <State is={state} />
          </span>
        }
      >
        {state === 'running' && (
          <div class="progress">
            {progress?.fraction !== undefined && <Bar fraction={progress.fraction} />}
            <p class="hint">
              <Text>{progress?.message ?? (output ? 'Receiving…' : 'Waiting for the provider…')}</Text>
            </p>
          </div>
        )}
        {output && <Shown output={output} isWhole={state === 'completed'} />}
        {asking && <Reply question={asking.question} onReply={onReply} />}
        {state === 'cancelled' && (
          <p class="hint">You cancelled the call. If a task had begun, it is among the traces.</p>
        )}
        <Failure title="The call failed" fault={fault} />
        {receipt && <ReceiptFacts receipt={receipt} />}
        {receipt && receipt.decisions.length > 0 && <Decisions decisions={receipt.decisions} />}
        {task !== undefined && (
          <div class="actions">
            <a class="button" href={linkTo('traces', receipt?.trace ?? task)}>
              <Icon name="traces" />
              Open the trace
            </a>
            {output && state === 'completed' && !output.isCut && (
              <button type="button" onClick={() => save('output', output.pieces)}>
                <Icon name="download" />
                Save the output
              </button>
            )}
          </div>
        )}
      </Panel>
    </div>
  )
}

function Shown({ output, isWhole }: { output: Output; isWhole: boolean }): JSX.Element {
  const { type, text, pieces, isCut } = output
  const [picture, setPicture] = useState<string>()
  useEffect(() => {
    if (!isWhole || isCut || !PICTURE.test(type)) return undefined
    const url = URL.createObjectURL(new Blob(pieces, { type }))
    setPicture(url)
    return () => URL.revokeObjectURL(url)
  }, [isWhole])
  return (
    <>
      {text !== undefined && <Block value={text} label="Output" />}
      {picture && <img class="picture" src={picture} alt="The output" />}
      {text === undefined && (
        <p class="hint">
          {size(output.size)} of <Text>{type}</Text>
        </p>
      )}
      {isCut && (
        <p class="hint">
          The output is too large for the page. <code>pervasive task wait TASK -o FILE</code> saves it.
        </p>
      )}
    </>
  )
}

function Reply({ question, onReply }: { question: unknown; onReply(answer: unknown): void }): JSX.Element {
  const [mistake, setMistake] = useState<string>()
  function submit(form: HTMLFormElement): void {
    const data = new FormData(form)
    const text = String(data.get('answer'))
    try {
      onReply(data.has('json') ? readJson(text) : text)
    } catch (error) {
      setMistake(faultOf(error).message)
    }
  }
  return (
    <form
      class="stack"
      onSubmit={(event) => {
        event.preventDefault()
        submit(event.currentTarget)
      }}
    >
      <Block value={question} label="The provider's question" />
      <Field label="Your answer" mistake={mistake}>
        {(control) => <input {...control} type="text" name="answer" autocomplete="off" />}
      </Field>
      <div class="actions">
        <button class="primary">Answer</button>
        <label class="check">
          <input type="checkbox" name="json" />
          It is JSON
        </label>
      </div>
    </form>
  )
}
