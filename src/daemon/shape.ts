// JSON Schemas that know their TypeScript type. One value validates a request, types its handler
// and describes it in the OpenAPI document.

declare const TYPE: unique symbol

export interface Shape<Value = unknown> {
  readonly [TYPE]?: Value
  readonly properties?: Fields
  readonly required?: string[]
  readonly description?: string
  readonly [keyword: string]: unknown
}

export type ValueOf<Of> = Of extends Shape<infer Value> ? Value : never

type Fields = Record<string, Shape>
type Values<Of extends Fields> = { [Name in keyof Of]: ValueOf<Of[Name]> }
type Keywords = Record<string, unknown>

export const text = (description?: string, more?: Keywords): Shape<string> => ({
  type: 'string',
  description,
  ...more
})

export const number = (description?: string, more?: Keywords): Shape<number> => ({
  type: 'number',
  description,
  ...more
})

export const integer = (description?: string, more?: Keywords): Shape<number> =>
  number(description, { type: 'integer', minimum: 0, ...more })

export const flag = (description?: string): Shape<boolean> => ({ type: 'boolean', description })

export const anything = (description?: string): Shape<unknown> => ({ description })

export const NULL: Shape<null> = { type: 'null' }

export const choice = <const Value extends string>(
  values: readonly Value[],
  description?: string
): Shape<Value> => ({
  type: 'string',
  enum: values,
  description
})

export const list = <Item>(items: Shape<Item>, description?: string, more?: Keywords): Shape<Item[]> => ({
  type: 'array',
  items,
  description,
  ...more
})

export const map = <Item>(values: Shape<Item>, description?: string): Shape<Record<string, Item>> => ({
  type: 'object',
  additionalProperties: values,
  description
})

export const either = <Options extends Shape[]>(
  options: [...Options],
  description?: string
): Shape<ValueOf<Options[number]>> => ({ anyOf: options, description })

/** An object that may gain fields, as responses do. */
export function open<Always extends Fields, Sometimes extends Fields = Record<never, Shape>>(
  always: Always,
  sometimes?: Sometimes
): Shape<Values<Always> & Partial<Values<Sometimes>>> {
  return { type: 'object', properties: { ...always, ...sometimes }, required: Object.keys(always) }
}

/** An object with no other fields. A misspelt one may be a limit, so requests must not drop it in silence. */
export const closed: typeof open = (always, sometimes) => ({
  ...open(always, sometimes),
  additionalProperties: false
})

/** A titled shape becomes a component of the OpenAPI document. */
export const titled = <Value>(title: string, shape: Shape<Value>): Shape<Value> => ({ title, ...shape })

type ItemOf<Of> = Of extends AsyncIterable<infer Item> | Iterable<infer Item> ? Item : never
type MemberOf<Of, Name> = Of extends unknown ? (Name extends keyof Of ? Of[Name] : never) : never

/** The names of the fields, at any depth, that `Given` would show as JSON and that `Described` lacks. */
export type Undescribed<Given, Described> = unknown extends Described
  ? never
  : Given extends string | Uint8Array
    ? never
    : Given extends { toJSON(): infer Json }
      ? Undescribed<Json, Described>
      : Given extends AsyncIterable<infer Item> | Iterable<infer Item>
        ? Undescribed<Item, ItemOf<Described>>
        : Given extends object
          ? {
              [Name in keyof Given]-?: [MemberOf<Described, Name>] extends [never]
                ? Name
                : Undescribed<Given[Name], MemberOf<Described, Name>>
            }[keyof Given]
          : never
