import type { StoredFile } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { utf8Pieces } from '../../reader/text.js'
import { isWildcard, normalizeMediaType, valueKind } from '../../schema/media-type.js'
import { json, sendBytes } from '../replies.js'
import { FILE } from '../response-shapes.js'
import { RAW_BODY, type Reply, route } from '../route.js'
import { closed, text } from '../shape.js'

const FILE_NAME = closed({ file: text('A CID or a label.') })

const DATA: Reply<StoredFile> = {
  type: '*/*',
  send(file, context) {
    context.header('Content-Length', String(file.size))
    return sendBytes(context, file.type ?? 'application/octet-stream', file)
  }
}

export const FILE_ROUTES = [
  route({
    id: 'putFile',
    method: 'POST',
    path: '/v1/files',
    summary: 'Stores the body, to pass to tasks by CID. Text and JSON are stored as UTF-8',
    work: 'starts',
    parameters: closed({}, { type: text('Its media type.'), label: text('A local name for it.') }),
    body: RAW_BODY,
    reply: json(FILE),
    handle({ node }, { parameters: { type: given, label }, body }) {
      const type = given === undefined ? undefined : normalizeMediaType(given)
      if (type !== undefined && isWildcard(type))
        throw invalidArgument(`A file has one media type, and ${type} is a range of them`)
      const isText = type !== undefined && valueKind(type) !== 'bytes'
      return node.put(isText ? utf8Pieces(body, 'The body') : body, { type, label })
    }
  }),
  route({
    id: 'getFile',
    method: 'GET',
    path: '/v1/files/{file}',
    summary: "A stored file's CID, size and media type",
    parameters: FILE_NAME,
    reply: json(FILE),
    handle: ({ node }, { parameters }) => node.get(parameters.file)
  }),
  route({
    id: 'getFileData',
    method: 'GET',
    path: '/v1/files/{file}/data',
    summary: "A stored file's bytes",
    work: 'collects',
    parameters: FILE_NAME,
    reply: DATA,
    handle: ({ node }, { parameters }) => node.get(parameters.file)
  })
]
