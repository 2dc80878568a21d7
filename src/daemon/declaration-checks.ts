import { createNode, type PervasiveNode, type ProvideOptions } from '../node/index.js'
import { parseCid } from '../objects/block.js'
import { hasCode, messageOf, PervasiveError } from '../objects/errors.js'
import { SETTINGS_LIMITS } from '../objects/limits.js'
import { faultIn } from '../reader/fault.js'
import { suggestion } from '../text/suggestion.js'
import type { Bridges } from './bridges.js'
import type { Declarations } from './declarations.js'
import { withContract } from './named-contract.js'
import { type BridgeRegistration, labelOf, replaces } from './open-bridge.js'
import { type Declared, isSame } from './registration.js'
import { OWN_CONTRACT, type Registration, TERMS } from './request-shapes.js'
import type { Sources } from './sources.js'
import type { Specs } from './specs/specs.js'

// Each of these refuses a mistake in the settings file while nothing has been signed, stored or served.

interface Folder {
  node: PervasiveNode
  specs: Specs
  sources: Sources
  bridges: Bridges
}

const OF_CONTRACT = ['name', ...Object.keys({ ...OWN_CONTRACT, ...TERMS })].filter(
  (key) => key !== 'policies'
)

/** Has a node that is in memory and on no network take it all, since only a node knows all that it would refuse. */
export async function rehearse({ programs, bridges, policies }: Declarations): Promise<void> {
  if (programs.length + bridges.length + policies.length === 0) return
  checkOnce(
    policies,
    (one, other) => one.label === other.label,
    ({ label }) => `The policy ${label}`
  )
  const node = await createNode({ listen: [], discovery: { gossip: false, sync: false, dht: false } })
  const provide = (name: string, terms: object): Promise<unknown> => {
    const contract: Partial<ProvideOptions> = Object.fromEntries(
      Object.entries(terms).filter(([key]) => OF_CONTRACT.includes(key))
    )
    return node.provide({ ...contract, name: isContract(name) ? 'contract' : name }, () => '')
  }
  try {
    await inTurn(policies, ({ document, label }) => node.policy.add(document, { label }))
    await inTurn(programs, (program) => provide(program.name, program))
    await inTurn(bridges, ({ settings }) =>
      provide('name' in settings ? settings.name : `${settings.prefix ?? 'server'}.tool`, settings)
    )
  } finally {
    await node.stop()
  }
}

/** Writes out the contracts that are named, and holds it all against what the folder has. */
export async function fitted(
  { node, specs, sources, bridges: registered }: Folder,
  declarations: Declarations,
  labels: string[]
): Promise<Declarations> {
  const held = sources.held()
  async function fit<Request extends Omit<Registration, 'command' | 'cwd'>>(
    given: Request
  ): Promise<Request> {
    const request = await withContract(
      node,
      await specs.pointed(given),
      AbortSignal.timeout(SETTINGS_LIMITS.contractTimeout)
    )
    const holder = held.find(({ name }) => name === request.name)
    if (holder !== undefined) throw clash(request.name, holder.by, request.name)
    checkLabels(request.policies, labels)
    return request
  }
  const programs = await inTurn(declarations.programs, fit)
  const bridges = await inTurn(declarations.bridges, async (bridge): Promise<BridgeRegistration> => {
    if (bridge.protocol === 'http') return { ...bridge, settings: await fit(bridge.settings) }
    const rival = registered.rivalOf(bridge)
    if (rival !== undefined) throw clash(labelOf(bridge), 'a bridge', rival)
    checkLabels(bridge.settings.policies, labels)
    return bridge
  })
  checkOnce(programs, isSame, ({ name }) => name)
  checkOnce(bridges, replaces, labelOf)
  await inTurn(bridges, async ({ settings }) => {
    const program = programs.find(
      ({ registration: { name } }) => 'name' in settings && settings.name === name
    )
    if (program !== undefined) throw twice(program.registration.name, program)
  })
  return { ...declarations, programs, bridges }
}

/** Puts the place in the file before whatever `work` throws. */
export async function inTurn<What, Result>(
  all: Declared<What>[],
  work: (what: What) => Promise<Result>
): Promise<Declared<Result>[]> {
  const done: Declared<Result>[] = []
  for (const { registration, declared } of all) {
    try {
      done.push({ registration: await work(registration), declared })
    } catch (cause) {
      const isClash = hasCode(cause, 'CONFLICT')
      throw new PervasiveError(isClash ? 'CONFLICT' : 'MALFORMED', `${declared}: ${messageOf(cause)}`, {
        cause
      })
    }
  }
  return done
}

const isContract = (name: string): boolean => name.startsWith('cid:') || parseCid(name) !== undefined

function checkOnce<What>(
  all: Declared<What>[],
  areSame: (one: What, other: What) => boolean,
  nameOf: (what: What) => string
): void {
  for (const each of all) {
    const first = all.find((other) => areSame(other.registration, each.registration))
    if (first !== undefined && first !== each)
      throw faultIn(each.declared, undefined, twice(nameOf(each.registration), first).message)
  }
}

function checkLabels(policies: string[] = [], labels: string[]): void {
  const unknown = policies.find(
    (policy) => parseCid(policy) === undefined && !labels.includes(policy.replace(/^cid:/, ''))
  )
  if (unknown === undefined) return
  const advice = labels.length === 0 ? 'Declare it under "policies".' : suggestion(unknown, labels)
  throw new Error(`There is no policy ${JSON.stringify(unknown)}. ${advice}`)
}

function twice(name: string, { declared }: Declared<unknown>): Error {
  return new Error(`${name} is also declared in ${declared}. Remove or rename one.`)
}

function clash(name: string, holder: string, word: string): PervasiveError {
  const message =
    `${name} is registered in this folder already, as ${holder}. Rename it here. ` +
    `Or comment it out, start the daemon, run "pervasive withdraw ${word}", and put it back.`
  return new PervasiveError('CONFLICT', message)
}
