import { isUtf8 } from 'node:buffer'
import { posix } from 'node:path'
import { crc32 } from 'node:zlib'
import yauzl, { type Entry, type ZipFile } from 'yauzl'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits.js'
import { readBytes } from '../../reader/bytes.js'
import { printable } from '../../schema/printable.js'
import { type BundleFile, Contents, type Files, isLitter, isPartOfBundle, MANIFEST } from './contents.js'

// The upper half of an entry's attributes is its Unix mode, where it has one.
const FILE_TYPE = 0o170000
const LINK = 0o120000
/** APPNOTE 4.4.4: the flag of a name in UTF-8. */
const UTF8_NAME = 0x800

interface Member extends BundleFile {
  isLink: boolean
}

/** Nothing is unpacked to disk here, so no name or link in the archive can lead a write astray. */
export async function readZip(path: string): Promise<Files> {
  const contents = new Contents(path)
  const members = await readMembers(await readBytes(path, BUNDLE_LIMITS.bytes), contents)
  const top = topOf([...members.keys()], contents)
  for (const [name, member] of members) {
    const own = name.slice(top.length)
    const target = member.isLink ? targetOf(name, member, top, contents) : undefined
    if (!name.startsWith(top) || !isPartOfBundle(own)) continue
    if (target === undefined) {
      contents.add(own, member)
      continue
    }
    const linked = [...members].filter(([other]) => other === target || other.startsWith(`${target}/`))
    if (linked.length === 0 || linked.some(([, { isLink }]) => isLink))
      throw contents.refusal(name, 'is a link to nothing, or to more links. Put the file itself there.')
    contents.countEntries(linked.length)
    for (const [other, file] of linked) {
      contents.countBytes(file.data.length)
      contents.add(own + other.slice(target.length), file)
    }
  }
  return contents.files
}

async function readMembers(archive: Buffer, contents: Contents): Promise<Map<string, Member>> {
  const members = new Map<string, Member>()
  try {
    const zip = await yauzl.fromBufferPromise(archive, { decodeStrings: false })
    contents.countEntries(zip.entryCount)
    for await (const entry of zip.eachEntry()) {
      const name = nameOf(entry, contents)
      if (name.endsWith('/') || isLitter(name)) continue
      if (members.has(name)) throw contents.refusal(name, 'is there twice. Make the ZIP again.')
      members.set(name, await readMember(zip, entry, name, contents))
    }
  } catch (cause) {
    if (cause instanceof PervasiveError) throw cause
    const why = printable(messageOf(cause), 200)
    throw new PervasiveError('MALFORMED', `${contents.source} is not a ZIP, or is damaged: ${why}`, { cause })
  }
  for (const name of members.keys()) {
    for (let above = posix.dirname(name); above !== '.'; above = posix.dirname(above))
      if (members.has(above)) throw contents.refusal(above, 'is a folder, and also a file or a link.')
  }
  return members
}

function nameOf({ generalPurposeBitFlag, fileNameRaw, extraFields }: Entry, contents: Contents): string {
  // macOS and Info-ZIP write UTF-8 without saying so. Windows' backslashes become slashes.
  const flags = generalPurposeBitFlag | (isUtf8(fileNameRaw) ? UTF8_NAME : 0)
  const name = yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false)
  if (yauzl.validateFileName(name) !== null)
    throw contents.refusal(name, 'is a path that leaves the bundle. Make the ZIP from inside its folder.')
  if (name.length > BUNDLE_LIMITS.pathBytes) throw contents.refusal(name, 'is too long a path.')
  return posix.normalize(name)
}

async function readMember(zip: ZipFile, entry: Entry, name: string, contents: Contents): Promise<Member> {
  if (entry.isEncrypted()) throw contents.refusal(name, 'is encrypted. Make the ZIP without a password.')
  if (!entry.canDecodeFileData())
    throw contents.refusal(name, 'is packed by a method other than Deflate. Unpack it and add the folder.')
  const data = await contents.read(await zip.openReadStreamPromise(entry))
  if (crc32(data) !== entry.crc32) throw contents.refusal(name, 'is damaged: its checksum is wrong.')
  const mode = entry.externalFileAttributes >>> 16
  return { data, isExecutable: (mode & 0o100) !== 0, isLink: (mode & FILE_TYPE) === LINK }
}

/** The folder that wraps the bundle, with its slash, or nothing. */
function topOf(names: string[], contents: Contents): string {
  const tops = names.flatMap((name) =>
    posix.basename(name) === MANIFEST ? name.slice(0, -MANIFEST.length) : []
  )
  const [top = ''] = tops.sort((one, other) => one.length - other.length)
  const other = tops.find((each) => !each.startsWith(top))
  if (other === undefined) return top
  throw contents.refusal(`${top} and ${other}`, `each hold a ${MANIFEST}. Keep one bundle in a ZIP.`)
}

function targetOf(name: string, { data }: Member, top: string, contents: Contents): string {
  const text = data.toString('utf8', 0, BUNDLE_LIMITS.pathBytes)
  const target = posix.join(posix.dirname(name), text).replace(/\/$/, '')
  if (posix.isAbsolute(text) || yauzl.validateFileName(target) !== null || !target.startsWith(top))
    throw contents.leaves(name)
  return target
}
