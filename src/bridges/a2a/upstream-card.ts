import { A2A_PROTOCOL_VERSION, A2A_VERSION_HEADER, AGENT_CARD_PATH, AgentCard } from '@a2a-js/sdk'
import { type Client, ClientFactory, JsonRpcTransportFactory, RestTransportFactory } from '@a2a-js/sdk/client'
import { isLegacyAgentCard, parseLegacyAgentCard } from '@a2a-js/sdk/compat/v0_3/client'
import { PervasiveError } from '../../node/index.js'
import { isRecord, nestsDeeper } from '../../objects/data-model.js'
import { messageOf } from '../../objects/errors.js'
import { A2A_LIMITS, LIMITS } from '../../objects/limits.js'
import { shownUrl } from '../http/upstream.js'
import type { AgentLine } from './agent-line.js'
import { checkSignatures } from './card-signature.js'
import { checkAnswer } from './raw-parts.js'

const CARD_PATHS = [AGENT_CARD_PATH, '.well-known/agent.json']

export interface Agent {
  card: AgentCard
  client: Client
}

/** Reads an agent's card, checks its signature, and chooses how to speak to it. */
export async function meetAgent(line: AgentLine, signal: AbortSignal): Promise<Agent> {
  const served = await findCard(line, signal)
  const card = parseCard(served)
  await checkSignatures(served, card, (url) => readJson(line, new URL(url, line.url), signal))
  const options = {
    legacyCompat: { enabled: true },
    fetchImpl: (url: RequestInfo | URL, init: RequestInit = {}) =>
      line.fetch(String(url), init, { mostBytes: A2A_LIMITS.responseBytes, check: checkAnswer })
  }
  const factory = new ClientFactory({
    transports: [new JsonRpcTransportFactory(options), new RestTransportFactory(options)],
    // The default would parse the card a second time.
    cardResolver: { resolve: async () => card }
  })
  const client = await factory.createFromUrl(line.url.href).catch(() => {
    throw new PervasiveError('UNSUPPORTED', 'The agent speaks neither JSON-RPC nor HTTP+JSON')
  })
  return { card, client }
}

/** The URL is the card's own, or the agent's, whose card is under its path or at the root. */
async function findCard(line: AgentLine, signal: AbortSignal): Promise<Record<string, unknown>> {
  const { origin, pathname } = line.url
  const places = pathname.endsWith('.json')
    ? [origin + pathname]
    : [pathname.replace(/\/*$/, '/'), '/'].flatMap((folder) =>
        CARD_PATHS.map((path) => origin + folder + path)
      )
  let refusal: unknown
  for (const place of new Set(places)) {
    const served = await readJson(line, new URL(place), signal).catch((error: unknown) => {
      if (!(error instanceof PervasiveError) || error.code !== 'UNAUTHORIZED') throw error
      refusal = error
    })
    if (isRecord(served)) return served
  }
  throw (
    refusal ??
    new PervasiveError('NOT_FOUND', `There is no agent card at ${places[0]}. Give the card's own URL.`)
  )
}

/** Undefined if there is no JSON at that place. */
async function readJson(line: AgentLine, url: URL, signal: AbortSignal): Promise<unknown> {
  const headers = { [A2A_VERSION_HEADER]: A2A_PROTOCOL_VERSION, accept: 'application/json' }
  const response = await line.fetch(url, { headers, signal }, { mostBytes: A2A_LIMITS.cardBytes })
  const text = await response.text()
  const answer = `${shownUrl(url.href)} answers ${response.status}`
  if ([401, 403].includes(response.status))
    throw new PervasiveError('UNAUTHORIZED', `${answer}. Give its credentials in a header.`)
  if (response.status >= 500) throw new PervasiveError('UNREACHABLE', answer)
  try {
    const value: unknown = JSON.parse(text)
    return response.ok && !nestsDeeper(value, LIMITS.nesting) ? value : undefined
  } catch {
    return undefined
  }
}

function parseCard(served: Record<string, unknown>): AgentCard {
  try {
    if (!isLegacyAgentCard(served)) return AgentCard.fromJSON(served)
    const skills = Array.isArray(served.skills) ? served.skills.map((skill) => ({ tags: [], ...skill })) : []
    const defaults = { capabilities: {}, defaultInputModes: [], defaultOutputModes: [] }
    // The methods of 0.3 are those of 0.2, which the SDK would take for 1.0.
    const card = parseLegacyAgentCard({ ...defaults, ...served, skills, protocolVersion: '0.3' })
    // The conversion checks no types, and the way through JSON does.
    return AgentCard.fromJSON(AgentCard.toJSON(card))
  } catch (error) {
    throw new PervasiveError('MALFORMED', `The agent's card cannot be read: ${messageOf(error)}`)
  }
}
