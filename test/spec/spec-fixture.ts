import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseSpec, readSpec } from '../../src/spec/read-spec.js'
import { tempFolder } from '../support/folders.js'

export const EXAMPLE = fileURLToPath(new URL('../../examples/specs/invoicing.yaml', import.meta.url))

/** Writes the files, objects as JSON, and reads the first as a spec. */
export function readFiles(files, find?) {
  const dir = tempFolder()
  for (const [name, content] of Object.entries(files)) {
    const isRaw = typeof content === 'string' || content instanceof Uint8Array
    mkdirSync(dirname(join(dir, name)), { recursive: true })
    writeFileSync(join(dir, name), isRaw ? content : JSON.stringify(content, null, 2))
  }
  return readSpec(join(dir, Object.keys(files)[0]), find)
}

export const specOf = (spec, find?) => parseSpec(JSON.stringify({ name: 'shop', ...spec }), 'spec.json', find)

/** A spec with the one capability `order`. */
export const withOrder = (order, more = {}) => ({ name: 'shop', capabilities: { order }, ...more })

export const closed = (properties, required = []) => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false
})
