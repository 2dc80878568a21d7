import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Io } from '../schema/io.js'

/** One part of a `multipart/mixed` input or output. */
export interface Part {
  type: string
  /** A string for a text type, any JSON value for JSON, and bytes otherwise. */
  value: unknown
}

type Side = 'input' | 'output'

/** A handler gets what a schema gives out, and returns what a schema takes in. */
type FormValue<Form, Of extends Side> = Form extends StandardSchemaV1
  ? Of extends 'input'
    ? StandardSchemaV1.InferOutput<Form>
    : StandardSchemaV1.InferInput<Form>
  : Form extends { type: `${string}/${string}`; schema: infer Schema extends StandardSchemaV1 }
    ? FormValue<Schema, Of>
    : Form extends { type: infer Type extends `${string}/${string}` }
      ? FormValue<Type, Of>
      : Form extends `multipart/${string}`
        ? Part[]
        : Form extends `text/${string}` | `${string}${'/' | '+'}${'xml' | 'yaml'}${string}`
          ? string
          : Form extends `${string}json${string}` | `*/${string}` | `application/*`
            ? unknown
            : Form extends `${string}/${string}`
              ? Uint8Array
              : unknown

export type ValueOf<Forms extends Io, Of extends Side> = FormValue<
  Forms extends readonly (infer Form)[] ? Form : Forms,
  Of
>
