import type { PervasiveNode } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { PervasiveError } from '../../objects/errors.js'
import { cleanText } from '../../text/clean-text.js'
import { checkMacro, isMacroFile, parseWorkflow, type Workflow } from '../../workflow/language/index.js'

/** The text of a workflow or a macro, and what to call it in a message. */
export interface Written {
  source: string
  file?: string
}

/** Reads a workflow, and gives the macro files that it imports too. Those in `known` are not fetched. */
export async function readWritten(
  node: PervasiveNode,
  { source, file }: Written,
  known: Record<string, string> = {},
  signal?: AbortSignal
): Promise<{ workflow: Workflow; macros: Record<string, string> }> {
  if (isMacroFile(source)) {
    throw invalidArgument(
      `${file ?? 'This'} is a macro file. Publish it with "pervasive workflow publish", and name its CID under a workflow's "imports".`
    )
  }
  const macros = new Map(Object.entries(known))
  const fetch = async (name: string): Promise<string> => {
    const text = macros.get(name) ?? (await fetchMacro(node, name, signal))
    macros.set(name, text)
    return text
  }
  return { workflow: await parseWorkflow(source, { file, fetch }), macros: Object.fromEntries(macros) }
}

/** Serves a macro file to the overlay for good, with those that it imports, so that an importer needs no other node. */
export async function publishMacro(
  node: PervasiveNode,
  { source, file, label }: Written & { label?: string },
  signal: AbortSignal
): Promise<{ cid: string; name: string; params: string[] }> {
  const imported: string[] = []
  const fetch = async (name: string): Promise<string> => {
    const text = await fetchMacro(node, name, signal)
    imported.push(text)
    return text
  }
  const macro = await checkMacro(source, { file, fetch })
  for (const text of imported) await node.objects.add(text)
  return { cid: await node.objects.add(cleanText(source), { label }), ...macro }
}

async function fetchMacro(node: PervasiveNode, name: string, signal?: AbortSignal): Promise<string> {
  const { value } = await node.objects.get(name, { signal })
  if (typeof value === 'string') return value
  throw new PervasiveError('MALFORMED', `${name} is an object of another kind, and no macro file.`)
}
