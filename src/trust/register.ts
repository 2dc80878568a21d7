import type { Attest, Revocation, Statement, Succession } from './statement.js'

const NONE: ReadonlySet<never> = new Set()

class Index<Value> {
  readonly #sets = new Map<string, Set<Value>>()

  get isEmpty(): boolean {
    return this.#sets.size === 0
  }

  get(key: string): ReadonlySet<Value> {
    return this.#sets.get(key) ?? NONE
  }

  file(key: string | undefined, value: Value, present: boolean): void {
    if (key === undefined) return
    const values = this.#sets.get(key) ?? new Set<Value>()
    if (present) values.add(value)
    else values.delete(value)
    if (values.size > 0) this.#sets.set(key, values)
    else this.#sets.delete(key)
  }
}

/** The statements that this node holds, by what they are about, whether or not they count. */
export class Register {
  readonly aboutAgent = new Index<Attest>()
  /** By the CID of the contract or receipt. */
  readonly aboutObject = new Index<Attest>()
  /** By the DID, or the attestation's CID. */
  readonly revocations = new Index<Revocation>()
  /** The new keys' halves, by the old key and by the new. */
  readonly acceptancesOf = new Index<Succession>()
  readonly acceptancesBy = new Index<Succession>()
  /** The old keys' halves, by CID. */
  readonly proposals = new Map<string, Succession>()
  /** What this node signed itself, with its present key or an earlier one. A thief's work is not among them. */
  readonly own = new WeakSet<Statement>()

  file(statement: Statement, present: boolean): void {
    if (statement.type === 'Attest') {
      this.aboutAgent.file(statement.body.agent, statement, present)
      this.aboutObject.file(statement.body.object?.toString(), statement, present)
    } else if (statement.type === 'Revocation') {
      this.revocations.file(
        statement.body.key ?? statement.links?.attestation?.toString(),
        statement,
        present
      )
    } else if (statement.type === 'Succession') {
      if (statement.links?.proposal !== undefined) {
        this.acceptancesOf.file(statement.body.predecessor, statement, present)
        this.acceptancesBy.file(statement.body.successor, statement, present)
      } else if (present) this.proposals.set(statement.cid.toString(), statement)
      else this.proposals.delete(statement.cid.toString())
    }
  }
}
