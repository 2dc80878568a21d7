import { bytesToHex } from '@noble/hashes/utils.js'
import { sha256 } from '../../objects/sha256.js'

/** What MCP, OpenAI and Anthropic all accept. MCP alone allows dots, and many of its clients do not. */
const VALID = /^[A-Za-z0-9_-]{1,64}$/
const HASH_LENGTH = 12

/**
 * A tool's name for each capability's. A valid name stays, and dots become underscores. Any other name,
 * and one that would then be `reserved` or another's, ends in its hash. The order given does not count.
 */
export function toolNames(names: string[], reserved: readonly string[] = []): Map<string, string> {
  const taken = new Set(reserved)
  const given = new Map<string, string>()
  const sorted = names.toSorted()
  for (const name of [...sorted.filter(isValid), ...sorted.filter((other) => !isValid(other))]) {
    let tool = name.replaceAll('.', '_')
    for (let seed = name; !isValid(tool) || taken.has(tool); seed = tool) {
      const stem = name.replace(/[^A-Za-z0-9_-]+/g, '_').slice(0, 63 - HASH_LENGTH)
      tool = `${stem}_${bytesToHex(sha256(new TextEncoder().encode(seed))).slice(0, HASH_LENGTH)}`
    }
    taken.add(tool)
    given.set(name, tool)
  }
  return given
}

const isValid = (name: string): boolean => VALID.test(name)
