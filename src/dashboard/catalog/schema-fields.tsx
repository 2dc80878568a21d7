import type { JSX } from 'preact'
import { type ControlProps, Field } from '../parts/controls.js'
import { spelt, Text } from '../parts/text.js'
import type { Answers, Question } from './questions.js'

interface FieldsProps {
  question: Question
  answers: Answers
  mistakes: ReadonlyMap<string, string>
  onAnswer(key: string, text: string): void
  isInner?: boolean
}

const NOTES: Partial<Record<Question['kind'], string>> = {
  number: 'number',
  integer: 'whole number',
  list: 'one on each line',
  json: 'JSON'
}

export function SchemaFields(props: FieldsProps): JSX.Element {
  const { question, answers, mistakes, onAnswer, isInner } = props
  const { key, label, hint, required } = question
  const note = [NOTES[question.kind], !required && 'optional'].filter(Boolean).join(', ') || undefined
  if (question.kind === 'group') {
    const fields = question.questions.map((each) => (
      <SchemaFields {...props} key={each.key} question={each} isInner />
    ))
    if (!isInner) return <>{fields}</>
    return (
      <fieldset>
        <legend>
          <Text>{label}</Text> <small>{note}</small>
        </legend>
        {hint && (
          <p class="hint">
            <Text>{hint}</Text>
          </p>
        )}
        {fields}
      </fieldset>
    )
  }

  function controlOf(control: ControlProps): JSX.Element {
    const shared = {
      ...control,
      'aria-required': required,
      value: answers.get(key) ?? question.initial,
      onInput: (event: { currentTarget: { value: string } }) => onAnswer(key, event.currentTarget.value)
    }
    if (question.kind === 'choice') {
      return (
        <select {...shared}>
          <option value="">{required ? 'Choose…' : 'Not given'}</option>
          {question.options.map((option, index) => (
            <option key={index} value={index}>
              {spelt(typeof option === 'string' ? option : JSON.stringify(option))}
            </option>
          ))}
        </select>
      )
    }
    if (question.kind === 'json') return <textarea {...shared} class="code" rows={4} spellcheck={false} />
    const isLong = question.kind === 'list' || (question.kind === 'string' && question.isLong)
    return isLong ? <textarea {...shared} rows={3} /> : <input {...shared} type="text" autocomplete="off" />
  }
  return (
    <Field label={label} note={note} hint={hint} mistake={mistakes.get(key)}>
      {controlOf}
    </Field>
  )
}
