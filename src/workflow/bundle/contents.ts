import { PervasiveError } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits.js'
import { printable } from '../../schema/printable.js'

export const MANIFEST = 'workflow.json'
export const REQUIREMENTS = 'requirements.txt'
export const MODULE_PREFIX = 'module_'

export interface BundleFile {
  data: Buffer
  isExecutable: boolean
}

/** By their paths from the bundle's top, with `/` between the names. */
export type Files = ReadonlyMap<string, BundleFile>

/** What file managers, Git and Python leave beside a user's files. */
const LITTER = /^(__MACOSX|__pycache__|\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.git|\.venv)$/

export const isLitter = (path: string): boolean => path.split('/').some((name) => LITTER.test(name))

/** Whatever else lies in a bundle's folder, such as a `.env` or a data folder, is not read. */
export function isPartOfBundle(path: string): boolean {
  return (path === MANIFEST || path === REQUIREMENTS || path.startsWith(MODULE_PREFIX)) && !isLitter(path)
}

/** Collects a bundle's files within the limits, whichever way they are read. */
export class Contents {
  readonly files = new Map<string, BundleFile>()
  /** Some file systems take two spellings for one file. */
  readonly #spellings = new Map<string, string>()
  #entries = 0
  #bytes = 0

  constructor(readonly source: string) {}

  refusal(path: string, why: string): PervasiveError {
    return new PervasiveError('MALFORMED', `${this.source}: ${printable(path, 200)} ${why}`)
  }

  leaves(link: string): PervasiveError {
    return this.refusal(link, 'is a link that leaves the bundle. Put the file itself there.')
  }

  countEntries(count: number): void {
    if ((this.#entries += count) > BUNDLE_LIMITS.entries)
      throw this.#tooLarge(`has more than ${BUNDLE_LIMITS.entries} files and folders`)
  }

  countBytes(count: number): void {
    if ((this.#bytes += count) > BUNDLE_LIMITS.bytes)
      throw this.#tooLarge(`unpacks to more than the limit of ${BUNDLE_LIMITS.bytes} bytes`)
  }

  /** Counts the bytes as they come, whatever size was claimed for them. */
  async read(pieces: AsyncIterable<Uint8Array>): Promise<Buffer> {
    const kept: Uint8Array[] = []
    for await (const piece of pieces) {
      this.countBytes(piece.length)
      kept.push(piece)
    }
    return Buffer.concat(kept)
  }

  add(typed: string, file: BundleFile): void {
    // macOS takes accented letters apart in file names, and editors do not.
    const path = typed.normalize()
    if (/[\p{Cc}\\]/u.test(path) || Buffer.byteLength(path) > BUNDLE_LIMITS.pathBytes)
      throw this.refusal(path, 'is too long, or has a backslash or a control character. Rename it.')
    const twin = this.#spellings.get(path.toLowerCase())
    if (twin !== undefined)
      throw this.refusal(path, `is there twice${twin === path ? '' : ', in different case'}. Remove one.`)
    this.#spellings.set(path.toLowerCase(), path)
    this.files.set(path, file)
  }

  #tooLarge(what: string): PervasiveError {
    return new PervasiveError('TOO_LARGE', `${this.source} ${what}. Keep large data outside the bundle.`)
  }
}
