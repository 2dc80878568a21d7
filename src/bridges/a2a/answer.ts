import type { Artifact, Part } from '@a2a-js/sdk'
import { PervasiveError } from '../../node/index.js'
import { JsonRoom, TOO_DENSE } from '../../objects/json-room.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { sizeOf, textIn } from './parts.js'

interface Draft {
  /** Data is held as JSON text, so that the bound on size is one on memory. */
  parts: Part[]
  size: number
  /** Its text that has been streamed, and that has yet to be. */
  sent: string
  unsent: string
}

/** An agent's artifacts, as updates and whole copies of its task build them. No text is given out twice. */
export class Answer {
  readonly #drafts = new Map<string, Draft>()
  readonly #changed = new Set<Draft>()
  #size = 0

  add({ artifactId, parts }: Artifact, append: boolean): void {
    const draft = this.#drafts.get(artifactId) ?? { parts: [], size: 0, sent: '', unsent: '' }
    const text = parts.map((part) => textIn(part) ?? '').join('')
    const growth = artifactId.length + sizeOf(parts) - (append ? 0 : draft.size)
    if ((this.#size += growth) > A2A_LIMITS.responseBytes)
      throw new PervasiveError(
        'TOO_LARGE',
        `The agent's answer has more than ${A2A_LIMITS.responseBytes} bytes`
      )
    draft.size += growth
    if (append) {
      for (const part of parts) draft.parts.push(packed(part))
      draft.unsent += text
    } else {
      // What has been streamed cannot be taken back, so text that does not go on from it follows it.
      if (!text.startsWith(draft.sent)) draft.sent = ''
      draft.parts = parts.map(packed)
      draft.unsent = text.slice(draft.sent.length)
    }
    this.#drafts.set(artifactId, draft)
    this.#changed.add(draft)
  }

  has({ artifactId }: Artifact): boolean {
    return this.#drafts.has(artifactId)
  }

  /** Throws if their data together would take too much memory. */
  parts(): Part[] {
    const room = new JsonRoom()
    return [...this.#drafts.values()].flatMap(({ parts }) => parts.map((part) => unpacked(part, room)))
  }

  /** The text that has come since the last time. */
  takeText(): string {
    let text = ''
    for (const draft of this.#changed) {
      text += draft.unsent
      draft.sent += draft.unsent
      draft.unsent = ''
    }
    this.#changed.clear()
    return text
  }
}

function packed(part: Part): Part {
  const { content } = part
  return content?.$case === 'data'
    ? { ...part, content: { ...content, value: JSON.stringify(content.value) } }
    : part
}

function unpacked(part: Part, room: JsonRoom): Part {
  const { content } = part
  if (content?.$case !== 'data') return part
  if (!room.admits(content.value)) throw new PervasiveError('TOO_LARGE', `The agent's answer ${TOO_DENSE}`)
  return { ...part, content: { ...content, value: JSON.parse(content.value) } }
}
