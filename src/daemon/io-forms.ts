import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { isRecord } from '../objects/data-model.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { faultIn } from '../reader/fault.js'
import { CHECKING_KEYWORDS } from '../schema/rules.js'

type Form = string | Record<string, unknown>

/** Annotations such as `title` are left out, since data has such fields too. */
const KEYWORDS = ['$schema', '$ref', ...CHECKING_KEYWORDS]

/** The values of `--input` or `--output`: each a media type, or a file that holds a JSON Schema. */
export async function readForms(values: string[] | undefined): Promise<Form | Form[] | undefined> {
  const forms = values && (await Promise.all(values.map((value) => readForm(value))))
  return forms?.length === 1 ? forms[0] : forms
}

/** A path is taken from `folder`, or else from the current one. */
export async function readForm(written: string, folder?: string): Promise<Form> {
  const value = folder === undefined ? written : resolve(folder, written)
  // A path such as schemas/order has the form of a media type too, so a file that is there comes first.
  if (!/\.(json|ya?ml)$/i.test(written) && !existsSync(value)) return written
  const { readData } = await import('../reader/data-file.js')
  const schema = await readData(value, 'schema')
  if (!isRecord(schema)) throw faultIn(value, 1, 'a JSON Schema must be an object')
  if (!KEYWORDS.some((keyword) => Object.hasOwn(schema, keyword))) {
    const message =
      `${value} has no JSON Schema keyword, such as "type" or "properties", so it would accept everything. ` +
      'Give a schema and not a sample of the data, or application/json for any JSON.'
    throw new PervasiveError('INVALID_SCHEMA', message)
  }
  // The node checks it too, but could not say which file is at fault.
  const { formsOf } = await import('../schema/forms.js')
  try {
    formsOf(schema, 'input')
  } catch (cause) {
    throw new PervasiveError('INVALID_SCHEMA', `${value}: ${messageOf(cause)}`, { cause })
  }
  return schema
}
