import type { StandardSchemaV1 } from '@standard-schema/spec'

/** Draft-07 or 2020-12. */
export type JsonSchema = { readonly [keyword: string]: unknown }

/** One form of an input or output: a media type, a schema for JSON, or a media type with a schema. */
export type IoForm =
  | string
  | StandardSchemaV1
  | { type: `${string}/${string}`; schema?: StandardSchemaV1 | JsonSchema }
  | JsonSchema

/** One form, or a list of alternatives. */
export type Io = IoForm | readonly IoForm[]
