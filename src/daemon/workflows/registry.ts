import coerce from 'semver/functions/coerce.js'
import increment from 'semver/functions/inc.js'
import prerelease from 'semver/functions/prerelease.js'
import rcompare from 'semver/functions/rcompare.js'
import rsort from 'semver/functions/rsort.js'
import satisfies from 'semver/functions/satisfies.js'
import validVersion from 'semver/functions/valid.js'
import validRange from 'semver/ranges/valid.js'
import { invalidArgument } from '../../objects/arguments.js'
import { PervasiveError } from '../../objects/errors.js'
import { REGISTRY_LIMITS } from '../../objects/limits.js'
import { quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import { RegistryFile } from '../registry-file.js'
import { ENTRY, type Entry } from './entry.js'

export interface Search {
  name?: string
  version?: string
  tag?: string
  uses?: string
  text?: string
  /** Every version that matches, and not only the newest. */
  all?: boolean
}

/** The versions of a folder's workflows. A change is on disk before it is seen. */
export class Registry {
  readonly #file: RegistryFile<Entry>
  #entries: Entry[] = []

  constructor(dir: string) {
    this.#file = new RegistryFile(dir, 'workflows', ENTRY)
  }

  get entries(): readonly Entry[] {
    return this.#entries
  }

  async read(): Promise<void> {
    this.#entries = await this.#file.read()
  }

  /** Runs `change` once those before it have ended. */
  inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#file.inTurn(change)
  }

  /** Call it in turn. */
  async replace(gone: Entry[], added: Entry[]): Promise<void> {
    const entries = [...this.#entries.filter((entry) => !gone.includes(entry)), ...added]
    if (added.length > gone.length && entries.length > REGISTRY_LIMITS.versions) {
      const message = `The registry holds ${REGISTRY_LIMITS.versions} versions, which is its limit. Remove some.`
      throw new PervasiveError('TOO_LARGE', message)
    }
    await this.#file.write(entries)
    this.#entries = entries
  }

  /** Newest first. A prerelease comes after the releases, as it does for `call`. */
  versionsOf(name: string): Entry[] {
    return this.#entries.filter((entry) => entry.name === name.normalize()).toSorted(byVersion)
  }

  /** The newest version within the range. */
  find(name: string, range?: string): Entry {
    const versions = this.versionsOf(name)
    const found = versions.find(within(range))
    if (found !== undefined) return found
    if (versions.length > 0) {
      const known = versions.map(({ version }) => version).join(', ')
      throw new PervasiveError('NOT_FOUND', `${name} has no version ${range}. It has: ${known}.`)
    }
    const names = [...new Set(this.#entries.map((entry) => entry.name))]
    const advice = names.length === 0 ? 'None has been added.' : suggestion(name, names)
    throw new PervasiveError('NOT_FOUND', `There is no workflow ${quoted(name)}. ${advice}`)
  }

  /** By name, and then newest first. */
  search({ name, version, tag, uses, text = '', all }: Search): Entry[] {
    const words = folded(text).split(/\s+/)
    const found = this.#entries
      .filter(within(version))
      .filter((entry) => name === undefined || entry.name === name.normalize())
      .filter((entry) => tag === undefined || entry.tags.map(folded).includes(folded(tag)))
      .filter((entry) => uses === undefined || entry.uses.includes(uses.replace(/^cid:/, '')))
      .filter((entry) => {
        const about = folded([entry.name, entry.description, ...entry.tags].join(' '))
        return words.every((word) => about.includes(word))
      })
      .toSorted(
        (one, other) => Number(one.name > other.name) - Number(one.name < other.name) || byVersion(one, other)
      )
    return all === true ? found : found.filter((entry, index) => entry.name !== found[index - 1]?.name)
  }
}

/** A name must survive as one part of a URL's path, and leave `NAME@VERSION` one meaning. */
export function checkedName(written: string): string {
  const name = written.normalize().trim()
  if (name.length <= REGISTRY_LIMITS.nameLength && !/^\.{0,2}$|[@\p{Cc}]/u.test(name) && name.isWellFormed())
    return name
  throw invalidArgument(
    `${quoted(written)} cannot name a workflow. Give a name, as with --name, of up to ${REGISTRY_LIMITS.nameLength} characters on one line and without "@".`
  )
}

/** `2` and `2.1` stand for `2.0.0` and `2.1.0`. */
export function checkedVersion(written: string): string {
  const version = validVersion(/^v?\d+(\.\d+)?$/.test(written) ? coerce(written) : written)
  if (version !== null) return version
  throw invalidArgument(`${quoted(written)} is not a version. Give one such as 1.2.0.`)
}

export function versionAfter(earlier: Entry[]): string {
  const [highest] = rsort(earlier.map(({ version }) => version))
  return (highest && increment(highest, 'minor')) ?? '1.0.0'
}

function within(range: string | undefined): (entry: Entry) => boolean {
  if (range === undefined) return () => true
  if (range === '' || validRange(range) === null)
    throw invalidArgument(`${quoted(range)} is not a version or a range. Give one such as 1.2.0 or ^1.2.`)
  return ({ version }) => satisfies(version, range)
}

function byVersion(one: Entry, other: Entry): number {
  const isEarly = ({ version }: Entry): number => Number(prerelease(version) !== null)
  return isEarly(one) - isEarly(other) || rcompare(one.version, other.version)
}

const folded = (text: string): string => text.normalize().toLowerCase()
