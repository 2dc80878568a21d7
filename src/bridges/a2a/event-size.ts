import type { Artifact, StreamResponse } from '@a2a-js/sdk'
import { A2A_LIMITS } from '../../objects/limits.js'
import { textIn } from './parts.js'
import { hasEnded } from './states.js'

/** What an event holds beside its text. */
const FRAME_BYTES = 64 * 1024

/** In JSON a character takes six bytes at most. */
const PIECE_LENGTH = Math.floor((A2A_LIMITS.eventBytes - FRAME_BYTES) / 6)

/** The event, or several that add up to it if its text is too long for one. A file or data cannot be cut. */
export function* fittingEvents(event: StreamResponse): Generator<StreamResponse> {
  const { payload } = event
  if (payload?.$case === 'task' && !hasEnded(payload.value.status?.state)) {
    const { id: taskId, contextId, artifacts } = payload.value
    const [artifact] = artifacts
    if (artifact === undefined || longTextOf(artifact) === undefined) return yield event
    yield { payload: { $case: 'task', value: { ...payload.value, artifacts: [] } } }
    const value = { taskId, contextId, artifact, append: false, lastChunk: false, metadata: undefined }
    return yield* fittingEvents({ payload: { $case: 'artifactUpdate', value } })
  }
  if (payload?.$case !== 'artifactUpdate') return yield event
  const { artifact, append, lastChunk } = payload.value
  const text = artifact && longTextOf(artifact)
  if (artifact === undefined || text === undefined) return yield event
  for (let start = 0, end; start < text.length; start = end) {
    end = start + PIECE_LENGTH
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end--
    const content = { $case: 'text', value: text.slice(start, end) } as const
    const value = {
      ...payload.value,
      artifact: { ...artifact, parts: artifact.parts.map((part) => ({ ...part, content })) },
      append: append || start > 0,
      lastChunk: lastChunk && end >= text.length
    }
    yield { payload: { $case: 'artifactUpdate', value } }
  }
}

function longTextOf({ parts: [part, ...more] }: Artifact): string | undefined {
  const text = part !== undefined && more.length === 0 ? textIn(part) : undefined
  if (text === undefined || text.length <= PIECE_LENGTH) return undefined
  return Buffer.byteLength(JSON.stringify(text)) > A2A_LIMITS.eventBytes - FRAME_BYTES ? text : undefined
}
