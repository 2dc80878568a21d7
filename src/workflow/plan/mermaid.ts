import { formatPrice } from '../../objects/price.js'
import { printable } from '../../schema/printable.js'
import type { PlannedStep } from './report.js'

/** What a workflow's steps and a plan's have in common. */
export interface Drawn extends Pick<
  PlannedStep,
  'id' | 'kind' | 'needs' | 'verb' | 'name' | 'when' | 'until' | 'max' | 'message' | 'candidates'
> {
  body?: { steps: Drawn[] }
}

const BRACKETS = { task: '[]', approve: '{}', gather: '()', macro: '[]', loop: '[]' } as const

/** A flowchart of a workflow, or of its plan, which adds the bindings. */
export function renderMermaid({ steps }: { steps: Drawn[] }): string {
  let count = 0
  const draw = (within: Drawn[], indent: string): string[] => {
    // A step's id is the user's text, so the chart has ids of its own.
    const nodes = new Map(within.map(({ id }) => [id, `s${++count}`]))
    const shapes = within.flatMap((step) => {
      const [open, close] = BRACKETS[step.kind]
      const shape = `${nodes.get(step.id)}${open}"${labelOf(step).map(escape).join('<br/>')}"${close}`
      if (step.body === undefined) return [indent + shape]
      return [`${indent}subgraph ${shape}`, ...draw(step.body.steps, `${indent}  `), `${indent}end`]
    })
    return [
      ...shapes,
      ...edgesOf(within).map(([from, to]) => `${indent}${nodes.get(from)} --> ${nodes.get(to)}`)
    ]
  }
  return `${['flowchart TD', ...draw(steps, '  ')].join('\n')}\n`
}

/** One line that says what a step does. */
export function titleOf({ id, kind, verb, name, max, until, message }: Drawn): string {
  if (name !== undefined) return `${verb} ${name}${id === name ? '' : ` as ${id}`}`
  const word = kind === 'gather' ? 'parallel' : kind
  const title = id === word ? word : `${word} ${id}`
  if (kind === 'loop') return `${title}, up to ${max} times${until === undefined ? '' : `, until ${until}`}`
  return message === undefined ? title : `${title}: ${message}`
}

function labelOf(step: Drawn): string[] {
  const lines = [titleOf(step), ...(step.when ? [`when ${step.when.test}`] : [])]
  if (step.candidates === undefined) return lines
  const [first, ...others] = step.candidates.filter(({ excluded }) => excluded === undefined)
  if (first === undefined) return [...lines, 'no provider']
  const more = others.length === 0 ? '' : `, or ${others.length} more`
  return [...lines, `by …${first.provider.slice(-8)}, ${formatPrice(first.price)}${more}`]
}

/** Leaves out an edge that a longer path implies. */
function edgesOf(steps: Drawn[]): [string, string][] {
  const ancestors = new Map<string, Set<string>>()
  return steps.flatMap(({ id, needs }) => {
    const implied = new Set(needs.flatMap((other) => [...(ancestors.get(other) ?? [])]))
    ancestors.set(id, new Set([...implied, ...needs]))
    return needs.filter((other) => !implied.has(other)).map((other): [string, string] => [other, id])
  })
}

/** Mermaid finds HTML, Markdown, icons, formulas and the statement `direction TB` even inside quotes. */
function escape(text: string): string {
  return printable(text, 120).replace(
    /[^\p{L}\p{M}\p{N} ,….]|\.(?!\d)|(?<!\d)\.|(?<=direction) /gu,
    (character) => `#${character.codePointAt(0)};`
  )
}
