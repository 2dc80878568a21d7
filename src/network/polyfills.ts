// What libp2p needs and Node 20 lacks. Each is filled in only where it is missing.
import { deferred } from '../objects/waiting.js'

function fill(target: object, name: string, value: unknown): void {
  if (!(name in target)) Object.defineProperty(target, name, { value, writable: true, configurable: true })
}

fill(Promise, 'withResolvers', deferred)

fill(Set.prototype, 'difference', function (this: Set<unknown>, other: Set<unknown>) {
  return new Set([...this].filter((member) => !other.has(member)))
})
