import type { JsonSchema } from './io.js'
import { schemaBlock } from './forms.js'
import { compileSchema, type Validate } from './validator.js'

/** The check that a node makes of a JSON value under this schema. Fails with `INVALID_SCHEMA`. */
export async function validatorOf(schema: JsonSchema): Promise<Validate> {
  return compileSchema(schemaBlock(schema))
}
