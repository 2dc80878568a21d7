import { LRUCache } from 'lru-cache'
import type { Block } from '../objects/block.js'
import { SCHEMA_LIMITS } from '../objects/limits.js'
import { readSchema } from './read-schema.js'

/** Gives the first fault, with the path of its field and never the value; undefined if there is none. */
export type Validate = (value: unknown) => string | undefined

const validators = new LRUCache<string, Promise<Validate>>({ max: SCHEMA_LIMITS.validators })

/** Takes an untrusted schema whose CID the caller has checked. Fails with `INVALID_SCHEMA`. */
export function compileSchema(block: Block): Promise<Validate> {
  const key = block.cid.toString()
  const validator = validators.get(key) ?? compile(block)
  validators.set(key, validator)
  return validator
}

async function compile(block: Block): Promise<Validate> {
  const rule = readSchema(block)
  const { compileRule } = await import('./compile-rule.js')
  return compileRule(rule)
}
