import { Mistake, quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import type { Argument, Invocation, Reference } from './invocation.js'
import type { Path, Source, Verb } from './workflow.js'

/** What the arguments of one step can name. */
export interface Reach {
  inputs: readonly string[]
  /** The ids that earlier steps were given. */
  ids: readonly string[]
  /** The result so far. */
  result: Source
  /** No step comes before this one, so that `result` is the inputs. */
  isFirst: boolean
  /** What a `join` gets, beside its arguments. */
  joined(): Record<string, Source>
}

/** An argument with its source. `key` is its name, whether that was written or not. */
export interface Wire {
  key: string
  isNamed: boolean
  source: Source
  at: number
}

export interface Wiring {
  wires: Wire[]
  over?: Source
  /** The name that the arguments gave to the result so far. */
  alias?: { name: string; at: number }
}

type Referring = Argument & Reference

/** Decides where each argument comes from, as "Arguments" in protocols/workflow.md says. Throws a Mistake. */
export function wire(verb: Verb, invocation: Invocation, reach: Reach): Wiring {
  const references = invocation.arguments.filter((argument) => 'name' in argument)
  const alias = aliasOf(references, reach)
  const whole = ({ name, path }: Reference): Source => within(originOf(name, reach), path)
  const starred = references.filter(({ each }) => each !== undefined)
  const leader = starred[0] ?? alias ?? references[0]
  checkStars(verb, starred)
  if (leader === undefined && invocation.arguments[0] && (verb === 'map' || verb === 'reduce')) {
    const name = verb === 'map' ? 'item' : 'items'
    throw new Mistake(
      invocation.arguments[0].at,
      `Name the ${name} too, as in ${invocation.name}(${name}, …).`
    )
  }
  // Without [*], a path after the alias leads into the item, and one after any other name to the list.
  const mapsAlias = verb === 'map' && starred.length === 0 && alias !== undefined
  const list: Source = { from: 'items', of: leader === undefined || mapsAlias ? reach.result : whole(leader) }
  const sourceOf = (argument: Argument): Source => {
    if ('literal' in argument) return { from: 'literal', value: argument.literal }
    if (mapsAlias && argument.name === alias.name) return within({ from: 'item' }, argument.path)
    if (verb === 'map' && (argument === leader || argument.each))
      return within({ from: 'item' }, argument.each ?? [])
    return verb === 'reduce' && argument === leader ? list : whole(argument)
  }
  const wires = keyed(invocation.arguments, sourceOf)
  const only = (source: Source): Wire[] => [{ key: 'input', isNamed: false, source, at: 0 }]
  const named = alias && { alias: { name: alias.name, at: alias.at } }
  if (verb === 'join') {
    const others = wires.filter(({ isNamed, source }) => isNamed || source !== reach.result)
    const fields = { ...reach.joined(), ...(others.length > 0 && { arguments: objectOf(others) }) }
    return { ...named, wires: only({ from: 'object', fields }) }
  }
  const unwritten = { call: reach.result, map: { from: 'item' }, reduce: list } satisfies Record<
    string,
    Source
  >
  return {
    ...named,
    ...(verb === 'map' && { over: list }),
    wires: wires.length > 0 ? wires : only(unwritten[verb])
  }
}

/** A provider gets a lone argument without a name as it is, and any others as an object. */
export function taskInput(wires: Wire[]): { input: Source; positional?: string[] } {
  const [first] = wires
  if (wires.length === 1 && first?.isNamed === false) return { input: first.source }
  const positional = wires.filter(({ isNamed }) => !isNamed).map(({ key }) => key)
  return { input: objectOf(wires), ...(positional.length > 0 && { positional }) }
}

/** Arguments without a name go, in order, to the parameters that no other argument names. */
export function macroInput(name: string, params: readonly string[], wires: Wire[]): Source {
  const form = `${name}(${params.join(', ')})`
  const open = params.filter((param) => !wires.some(({ isNamed, key }) => isNamed && key === param))
  const bound = wires.map((each): Wire => {
    const key = each.isNamed ? each.key : open.shift()
    if (key === undefined) throw new Mistake(each.at, `This argument is one too many for ${form}.`)
    if (params.includes(key)) return { ...each, key }
    throw new Mistake(each.at, `The macro ${form} has no parameter ${quoted(key)}.`)
  })
  if (open[0] !== undefined)
    throw new Mistake(0, `The macro ${form} needs an argument for ${quoted(open[0])}.`)
  return objectOf(bound)
}

function objectOf(wires: Wire[]): Source {
  return { from: 'object', fields: Object.fromEntries(wires.map(({ key, source }) => [key, source])) }
}

function originOf(name: string, { inputs, ids, result }: Reach): Source {
  if (inputs.includes(name)) return { from: 'input', name }
  return ids.includes(name) ? { from: 'step', id: name } : result
}

function aliasOf(references: Referring[], { inputs, ids, isFirst }: Reach): Referring | undefined {
  const known = [...inputs, ...ids]
  const unknown = references.filter(({ name }) => !known.includes(name))
  const [alias] = unknown
  const stray = isFirst ? alias : unknown.find(({ name }) => name !== alias?.name)
  if (stray === undefined || alias === undefined) return alias
  const why = isFirst
    ? 'no step comes before this one'
    : `${quoted(alias.name)} names the previous result already`
  const advice = known.length === 0 ? 'Declare it first.' : suggestion(stray.name, known)
  throw new Mistake(
    stray.at,
    `${quoted(stray.name)} is not an input, and ${why}. ${advice} Text needs quotes.`
  )
}

function checkStars(verb: Verb, starred: Referring[]): void {
  const listOf = ({ name, path }: Reference): string => JSON.stringify([name, path])
  for (const argument of starred) {
    if (verb !== 'map' && (verb !== 'reduce' || argument.each?.length !== 0))
      throw new Mistake(argument.at, `Only "map" runs once for each item. Use it, or leave out [*].`)
    if (starred.some((other) => listOf(other) !== listOf(argument)))
      throw new Mistake(argument.at, 'A step goes over one list. Keep [*] on one of them.')
  }
}

function keyed(written: Argument[], sourceOf: (argument: Argument) => Source): Wire[] {
  const taken = new Set<string>()
  for (const { key, at } of written) {
    if (key === undefined) continue
    if (taken.has(key)) throw new Mistake(at, `Two arguments are called ${quoted(key)}. Rename one.`)
    taken.add(key)
  }
  return written.map((argument, index) => {
    const own =
      'name' in argument
        ? [argument.name, ...argument.path, ...(argument.each ?? [])].findLast(
            (key) => typeof key === 'string'
          )
        : undefined
    let key = argument.key ?? (own === undefined || taken.has(own) ? `arg${index + 1}` : own)
    while (argument.key === undefined && taken.has(key)) key += '_'
    taken.add(key)
    return { key, isNamed: argument.key !== undefined, source: sourceOf(argument), at: argument.at }
  })
}

/** The part of a source that a path leads to. */
function within(source: Source, path: Path): Source {
  const [key, ...rest] = path
  if (key === undefined) return source
  switch (source.from) {
    case 'input':
    case 'step':
    case 'item':
    case 'carried':
      return { ...source, path: [...(source.path ?? []), ...path] }
    default: {
      const part = source.from === 'list' && typeof key === 'number' ? source.items[key] : undefined
      if (part !== undefined) return within(part, rest)
      throw new Mistake(0, 'The result so far lists those of the steps under "needs". Name one by its id.')
    }
  }
}
