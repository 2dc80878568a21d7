import type { AddPolicyOptions, PolicyView } from '../exchange/policy/policy-desk.js'
import type { PervasiveNode } from '../node/index.js'
import { PervasiveError } from '../objects/errors.js'
import type { PolicyDocument } from '../objects/generated/types.js'
import type { Logger } from '../objects/logger.js'
import { readPolicy } from '../policy/document.js'
import { jsonKey } from '../schema/json-key.js'
import { inTurn } from './declaration-checks.js'
import type { LabelledPolicy } from './declarations.js'
import { checkUndeclared, type Declared } from './registration.js'
import { RegistryFile } from './registry-file.js'
import { closed, text, type ValueOf } from './shape.js'

const OWNED = closed({ label: text() })

/** Keeps the policies in force that the settings file declares. The folder remembers their labels, to set aside those that it drops. */
export class DeclaredPolicies {
  readonly #file: RegistryFile<ValueOf<typeof OWNED>>
  /** Where each is declared, by its label and by its CID. */
  readonly #places = new Map<string, string>()

  constructor(
    private readonly node: PervasiveNode,
    dir: string,
    private readonly logger: Logger
  ) {
    this.#file = new RegistryFile(dir, 'declared-policies', OWNED)
  }

  /** Throws what `apply` would run into, and gives the labels that will be in force after it. */
  async check(policies: Declared<LabelledPolicy>[]): Promise<string[]> {
    const [owned, active] = await Promise.all([this.#owned(), this.#active()])
    await inTurn(policies, async ({ label, document }) => {
      const holder = active.get(label)
      // One that the command added is taken over if it says the same.
      if (holder === undefined || meaningOf(holder) === meaningOf(document)) return
      if (!owned.includes(label)) {
        const message =
          `The label ${label} is that of another policy, which "pervasive policy add" added. Choose another here with "label". ` +
          `Or comment it out, start the daemon, run "pervasive policy revoke ${label}", and put it back.`
        throw new PervasiveError('CONFLICT', message)
      }
      if (document.mode === 'observe' && holder.mode === 'enforce') {
        const message = `${label} is enforced, and one that only observes cannot replace it. Try it under another label.`
        throw new PervasiveError('CONFLICT', message)
      }
    })
    const staying = [...active.keys()].filter((label) => !owned.includes(label))
    return [...new Set([...policies.map(({ registration }) => registration.label), ...staying])]
  }

  /** A label is written down before it is used and until it is set aside, so a start that is cut short loses none. */
  async apply(policies: Declared<LabelledPolicy>[]): Promise<void> {
    const owned = await this.#owned()
    const labels = policies.map(({ registration }) => registration.label)
    const dropped = owned.filter((label) => !labels.includes(label))
    if (labels.some((label) => !owned.includes(label))) await this.#save([...labels, ...dropped])
    const added = await inTurn(policies, async ({ label, document }) => {
      await this.node.policy.bringBack(label, document.mode)
      return [label, (await this.node.policy.add(document, { label })).cid]
    })
    for (const { registration: words, declared } of added)
      for (const word of words) this.#places.set(word, declared)
    if (dropped.length === 0) return
    for (const policy of dropped) {
      if (await this.node.policy.setAside(policy))
        this.logger.warn({ policy }, 'A policy is out of use until the settings declare it again')
    }
    await this.#save(labels)
  }

  /** Takes a label or a CID. */
  checkUndeclared(policy: string): void {
    checkUndeclared(`The policy ${policy}`, this.#places.get(policy.replace(/^cid:/, '')))
  }

  /** Throws if adding that would supersede a declared policy. */
  async checkAddition(source: string | object, { label, supersedes }: AddPolicyOptions): Promise<void> {
    if (this.#places.size === 0) return
    this.checkUndeclared(label ?? (await readPolicy(source)).name)
    if (supersedes !== undefined) this.checkUndeclared(supersedes)
  }

  async #owned(): Promise<string[]> {
    return (await this.#file.read()).map(({ label }) => label)
  }

  #save(labels: string[]): Promise<void> {
    return this.#file.write(labels.map((label) => ({ label })))
  }

  async #active(): Promise<Map<string, PolicyView>> {
    const active = (await this.node.policy.added()).filter(({ status }) => status === 'active')
    return new Map(active.flatMap((policy) => policy.labels.map((label) => [label, policy])))
  }
}

function meaningOf({
  name,
  version,
  description,
  scope,
  mode,
  retention,
  rules
}: PolicyDocument | PolicyView): string {
  const ruled = rules.map(({ id, stage, require, reason }) => [id, stage, require, reason ?? null])
  return jsonKey([name, version, description ?? null, scope, mode, retention ?? null, ruled])
}
