import { REGISTRY_LIMITS } from '../../objects/limits.js'
import { ALLOW, PRICE, TIMEOUT } from '../request-shapes.js'
import { closed, either, integer, list, map, text, type ValueOf } from '../shape.js'

// What workflows.json holds for each version of a workflow.

export const TAGS = list(
  text(undefined, { minLength: 1, maxLength: REGISTRY_LIMITS.nameLength }),
  undefined,
  {
    maxItems: REGISTRY_LIMITS.tags
  }
)

export const TERMS = {
  capability: text("The capability's name. Default: the workflow's."),
  inputs: list(text(), 'For a bundle, which declares none: the inputs that a caller gives.'),
  price: PRICE,
  allow: ALLOW,
  concurrency: integer('Runs at once.'),
  rateLimit: closed({ tasks: integer('How many one caller may start.'), per: TIMEOUT }),
  policies: list(text(), 'Labels or CIDs.')
}

const PROVISION = closed({}, TERMS)

/** With the macro files that it imports, so that it means the same later, and needs no peer to be read. */
const WRITTEN = closed({ source: text(), macros: map(text()) })

export const ENTRY = closed(
  {
    name: text(),
    version: text(),
    description: text(),
    tags: TAGS,
    added: text(),
    uses: list(text()),
    definition: either([WRITTEN, closed({ bundle: text() })])
  },
  { provided: PROVISION }
)

export type Entry = ValueOf<typeof ENTRY>
export type Provision = ValueOf<typeof PROVISION>

export const titleOf = ({ name, version }: Pick<Entry, 'name' | 'version'>): string => `${name}@${version}`

export const bundleOf = ({ definition }: Pick<Entry, 'definition'>): string | undefined =>
  'bundle' in definition ? definition.bundle : undefined

/** The name of the capability as which it is provided. */
export const servedAs = ({ name, provided }: Entry): string | undefined =>
  provided && (provided.capability ?? name)
