import type { PervasiveNode } from '../../node/index.js'
import { isRecord } from '../../objects/data-model.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { parseCid } from '../../objects/block.js'
import { quoted } from '../../text/mistake.js'
import { allSteps, bindInputs, fileReference, type Json, type Workflow } from '../language/index.js'
import type { Naming } from './views.js'

export const RUN = 'pl.workflow.run'

export const UNASKED = 'Only the workflow engine starts runs'

export interface FileInfo {
  cid: string
  label?: string
  type?: string
  size: number
}

/** The input of a run's task. With the task's children, it is all the state that a run has. */
export interface RunRequest extends Naming {
  format: 1
  /** Shows that the engine made the request, and not a client for which the node calls. */
  ticket: string
  workflow: Workflow
  inputs: Record<string, Json>
  /** For each input that has any, its files in the order in which they stand. A label may move; these do not. */
  files: Record<string, FileInfo[]>
  caller?: string
}

/** A `caller`'s own inputs open no file. */
export async function requestFor(
  node: PervasiveNode,
  workflow: Workflow,
  { inputs: given = {}, ...rest }: Naming & { inputs?: Record<string, Json>; caller?: string }
): Promise<Omit<RunRequest, 'ticket'>> {
  const inputs = bindInputs(workflow, given)
  const files: [string, FileInfo[]][] = []
  for (const [name, value] of Object.entries(inputs)) {
    if (rest.caller !== undefined && Object.hasOwn(given, name)) continue
    const pinned = []
    for (const reference of referencesIn(value)) pinned.push(await pin(node, name, reference))
    if (pinned.length > 0) files.push([name, pinned])
  }
  return { format: 1, ...rest, workflow, inputs, files: Object.fromEntries(files) }
}

/** All that the workflow names. A run's own input and output can hold data that is under any of them. */
export function policiesOf(workflow: Workflow): string[] {
  const parts = [workflow, ...workflow.inputs, ...Array.from(allSteps(workflow), ({ step }) => step)]
  return [...new Set(parts.flatMap(({ policies }) => policies))]
}

function referencesIn(value: unknown): string[] {
  if (Array.isArray(value) || isRecord(value)) return Object.values(value).flatMap(referencesIn)
  return [fileReference(value) ?? []].flat()
}

async function pin(node: PervasiveNode, input: string, reference: string): Promise<FileInfo> {
  try {
    const { cid, type, size } = await node.get(reference)
    return { cid, ...(parseCid(reference) === undefined && { label: reference }), type, size }
  } catch (error) {
    if (!hasCode(error, 'NOT_FOUND')) throw error
    throw new PervasiveError(
      'NOT_FOUND',
      `The input ${quoted(input)} names the file ${quoted(reference)}, which this node lacks. Store it with "pervasive put FILE --as LABEL".`
    )
  }
}
