import { statSync } from 'node:fs'
import { type SpecView, specOf } from '../daemon/specs/view.js'
import { isRecord } from '../objects/data-model.js'
import type { LoadedSpec } from '../spec/spec.js'
import { Client } from './client.js'
import type { Session } from './command.js'
import { prepareFile } from './save.js'
import { safeText } from './terminal.js'

// How the `spec` commands read and write files.

/** What would not survive in a plain or block scalar, once a file is read or a terminal is kept safe. */
const NEEDS_ESCAPES = /[^\S\n]$|[^\P{Cc}\n]|[\p{Bidi_Control}\u2028\u2029]/mu

export function isSpecFile(word: string): boolean {
  if (/\.(ya?ml|json)$|^\.\.?([/\\]|$)/i.test(word)) return true
  try {
    // Generated code is often in a folder that has the spec's name.
    return !statSync(word).isDirectory()
  } catch {
    return false
  }
}

/** It needs the daemon only for a schema that it names by CID. */
export async function readSpecFile(session: Session, path: string, timeout?: number): Promise<LoadedSpec> {
  const { readSpec } = await import('../spec/read-spec.js')
  return readSpec(path, async (name) => {
    const exchange = { path: `/v1/objects/${encodeURIComponent(name)}`, query: { timeout } }
    return (await new Client(session).json<{ value: unknown }>(exchange)).value
  })
}

export const specPath = (name: string): string => `/v1/specs/${encodeURIComponent(name)}`

export function registeredSpec(session: Session, name: string, timeout?: number): Promise<SpecView> {
  return new Client(session).json({ path: specPath(name), query: { timeout } })
}

/** Takes a file, or else a name, a label or a CID. */
export async function anySpec(session: Session, word: string, timeout?: number): Promise<LoadedSpec> {
  if (isSpecFile(word)) return readSpecFile(session, word, timeout)
  return specOf(await registeredSpec(session, word, timeout))
}

/** Gives the function that prints a spec, or saves it: as JSON under `--json` or in a .json file, and otherwise as YAML. */
export async function specWriter(
  { out }: Session,
  path: string | undefined
): Promise<(spec: object, comment: string) => Promise<void>> {
  const save = path === undefined ? undefined : await prepareFile(path)
  return async (spec, comment) => {
    const isJson = path === undefined ? out.json : /\.json$/i.test(path)
    const text = safeText(
      isJson ? `${JSON.stringify(spec, null, path === undefined ? 0 : 2)}\n` : await asYaml(spec, comment)
    )
    await (save === undefined ? out.write(text) : save(text))
  }
}

async function asYaml(spec: object, comment: string): Promise<string> {
  const { Document, visit } = await import('yaml')
  const document = new Document(spec, { aliasDuplicateObjects: false })
  document.commentBefore = ` ${comment}`
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'string' && NEEDS_ESCAPES.test(node.value)) node.type = 'QUOTE_DOUBLE'
    },
    Seq(_, node) {
      node.flow = node.toJSON().every((item) => !isRecord(item))
    }
  })
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true, flowCollectionPadding: false })
}
