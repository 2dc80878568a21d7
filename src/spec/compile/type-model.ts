/** A type, as every language can write it. */
export type Shape =
  | { kind: 'any' | 'null' | 'boolean' | 'integer' | 'number' | 'string' }
  | { kind: 'list' | 'map' | 'nullable'; of: Shape }
  | { kind: 'named'; declaration: Declaration }

export interface Field {
  /** As in the JSON. */
  key: string
  shape: Shape
  optional: boolean
  description?: string
}

export type Definition =
  /** `extra` is the type of the members that are not listed. Without it, there are none. */
  | { kind: 'object'; fields: Field[]; extra?: Shape }
  | { kind: 'enum'; values: string[] }
  | { kind: 'union'; members: Shape[] }

export interface Declaration {
  name: string
  description?: string
  definition: Definition
}

export const ANY: Shape = { kind: 'any' }

/** The value of an enum that has only one, such as the tag of a union's member. */
export function onlyValue({ definition }: Declaration): string | undefined {
  return definition.kind === 'enum' && definition.values.length === 1 ? definition.values[0] : undefined
}
