import type { PervasiveNode } from '../../node/index.js'
import { hasCode } from '../../objects/errors.js'
import { PLAN_LIMITS } from '../../objects/limits.js'
import { fromBytes, Unfit, withoutByteOrderMark } from '../../objects/values.js'
import { readBounded } from '../../reader/bytes.js'
import { valueKind } from '../../schema/media-type.js'
import { ruleOfValue } from '../../schema/rule-facts.js'
import type { Rule } from '../../schema/rules.js'
import { quoted } from '../../text/mistake.js'
import { fileReference } from '../language/index.js'
import { range } from './range.js'
import { either, fileType, listOf, objectOf, portType, tupleOf } from './types.js'

/** Finds the type of one input from its value. Of a long list it looks at the start. */
export class InputTyper {
  /** Why files cannot be read. */
  readonly faults: string[] = []
  #left: number = PLAN_LIMITS.inputValues
  readonly #files = new Map<string, Rule>()

  constructor(private readonly node: PervasiveNode) {}

  /** `opensFiles` is false for what a file holds. */
  async typeOf(value: unknown, opensFiles = true): Promise<Rule> {
    const file = opensFiles ? fileReference(value) : undefined
    if (file !== undefined) return this.#file(file)
    if (typeof value !== 'object' || value === null) return ruleOfValue(value)
    const members = new Map<string, Rule>()
    for (const [key, member] of Object.entries(value)) {
      const isSampled = --this.#left >= 0 && (!Array.isArray(value) || members.size < PLAN_LIMITS.cases / 2)
      if (isSampled) members.set(key, await this.typeOf(member, opensFiles))
      else if (!Array.isArray(value)) members.set(key, true)
      else if (opensFiles && fileReference(member) !== undefined) await this.typeOf(member)
    }
    if (!Array.isArray(value)) return objectOf(members)
    const items = [...members.values()]
    if (items.length === value.length) return tupleOf(items)
    return listOf(items.length === 0 ? true : either(items), range(value.length))
  }

  async #file(name: string): Promise<Rule> {
    const type = this.#files.get(name) ?? (await this.#open(name))
    this.#files.set(name, type)
    return type
  }

  async #open(name: string): Promise<Rule> {
    try {
      const file = await this.node.get(name)
      const type = file.type ?? 'application/octet-stream'
      if (valueKind(type) !== 'json') return valueKind(type) === 'text' ? portType(type) : fileType(type)
      if (file.size > PLAN_LIMITS.jsonFileBytes) return true
      const bytes = await readBounded(file, PLAN_LIMITS.jsonFileBytes, name)
      return await this.typeOf(fromBytes(withoutByteOrderMark(bytes), 'json'), false)
    } catch (error) {
      if (error instanceof Unfit) this.faults.push(`The file ${quoted(name)} ${error.message}.`)
      else if (hasCode(error, 'NOT_FOUND', 'ERASED', 'INVALID_ARGUMENT'))
        this.faults.push(
          `This node has no file ${quoted(name)}. Store it with "pervasive put FILE --as LABEL".`
        )
      else throw error
      return false
    }
  }
}
