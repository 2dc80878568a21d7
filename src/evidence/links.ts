import type { CID } from 'multiformats/cid'
import type { Envelope } from '../objects/envelope.js'

/** Only the links that this version knows, and not a task's parent. An unknown link is ignored. */
function linksOf(envelope: Envelope): CID[] {
  switch (envelope.type) {
    case 'Offer': {
      const { advert, intent, counter } = envelope.links
      return [...(envelope.body.policies ?? []), advert, intent, ...(counter === undefined ? [] : [counter])]
    }
    case 'Negotiate':
    case 'Selection':
      return [envelope.links.offer]
    case 'TaskStart':
      return [envelope.links.offer, ...(envelope.body.attestations ?? [])]
    case 'Denial':
      return [envelope.links.task ?? envelope.links.offer]
    case 'TaskDone': {
      const { task, replies = [], children = [] } = envelope.links
      return [task, ...replies, ...children, ...(envelope.body.attestations ?? [])]
    }
    case 'TaskReply':
      return [envelope.links.task, envelope.links.question]
    case 'TaskProgress':
    case 'TaskCancel':
    case 'Refusal':
    case 'OutcomeUnknown':
      return [envelope.links.task]
    default:
      return []
  }
}

/** The envelopes of `roots` and all that they rest on, each after those that it links to. */
export function withLinked(roots: Iterable<CID>, load: (cid: CID) => Envelope): Envelope[] {
  const found = new Map<string, Envelope>()
  // A peer chooses how long a chain of links is, so the path is not kept on the call stack.
  const path: { envelope?: Envelope; links: Iterator<CID> }[] = [{ links: roots[Symbol.iterator]() }]
  for (let step = path.at(-1); step !== undefined; step = path.at(-1)) {
    const link = step.links.next()
    if (link.done === true) {
      path.pop()
      if (step.envelope !== undefined) found.set(step.envelope.cid.toString(), step.envelope)
    } else if (!found.has(link.value.toString())) {
      const envelope = load(link.value)
      path.push({ envelope, links: linksOf(envelope).values() })
    }
  }
  return [...found.values()]
}
