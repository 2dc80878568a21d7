import type { Command } from 'commander'
import { invalidArgument } from '../../objects/arguments.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { utf8Pieces } from '../../reader/text.js'
import { valueKind } from '../../schema/media-type.js'
import { action, addCommand, type Session } from '../command.js'
import { withRecords } from '../history.js'
import { isReadable, openDestination, typed } from '../printing.js'
import { count } from '../terminal.js'
import { fileSource, stdinSource, typeByName, upload, withProgress } from '../upload.js'
import { notEmpty, reference } from '../values.js'

const BYTES = 'application/octet-stream'

export function define(program: Command): void {
  addCommand(program, 'put', 'store a file of any size, to pass to tasks by its CID', [
    'put film.mp4 --as film',
    'call video.encode cid:film',
    'put - --type text/csv < sales.csv'
  ])
    .argument('<file>', 'a path, or - for stdin')
    .option('--as <label>', 'a local name for it', reference)
    .option('--type <type>', "its media type (default: from the file's name)", notEmpty)
    .action(action(put))

  addCommand(program, 'get', "print a file that was put here, or that came with one of this node's tasks", [
    'get film -o film.mp4',
    'get bafyrei… | sha256sum'
  ])
    .argument('<cid>', "the file's CID or label", reference)
    .option('-o, --out <file>', 'write it to this file')
    .action(action(get))
}

async function put(session: Session, options: { as?: string; type?: string }, path: string): Promise<void> {
  const { out, suggest } = session
  const { as: label, type = await typeByName(path) } = options
  const source = path === '-' ? stdinSource() : await fileSource(path)
  // The daemon reads text by the same rules, but could not name the file.
  const isText = type !== undefined && valueKind(type) !== 'bytes'
  const pieces = isText ? utf8Pieces(source.pieces, source.name) : source.pieces
  const file = await upload(session, { ...source, pieces }, { type, label }).catch((cause: unknown) => {
    if (!hasCode(cause, 'MALFORMED')) throw cause
    const advice = `To store its bytes as they are, and not as ${type}, add --type ${BYTES}`
    throw new PervasiveError(cause.code, `${cause.message}\n${advice}`, { cause })
  })
  await out.result(file, () => [file.cid])
  out.note(
    `Stored ${count(file.size, 'byte')}${file.type === undefined ? '' : ` of ${file.type}`}.`,
    `Next: ${suggest('call', 'NAME', `cid:${label ?? file.cid}`)}`
  )
}

async function get(session: Session, { out: path }: { out?: string }, name: string): Promise<void> {
  const { out } = session
  const destination = await openDestination(out, path)
  await withRecords(session, async (records) => {
    const file = await records.get(name)
    const { size, type = BYTES } = file
    if (path === undefined && out.json) return out.result(file, () => [])
    if (path === undefined && process.stdout.isTTY && !isReadable(type))
      throw invalidArgument(`${name} is ${type}. Add -o FILE, or redirect the output.`)
    await destination.write(typed(withProgress(out, { name, pieces: file, size }), type), () => file.toJSON())
  })
}
