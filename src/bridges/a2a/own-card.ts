import type { KeyObject } from 'node:crypto'
import { A2A_PROTOCOL_VERSION, AgentCard, AgentCardSignature, canonicalizeAgentCard } from '@a2a-js/sdk'
import { A2A_LEGACY_PROTOCOL_VERSION } from '@a2a-js/sdk/compat/v0_3'
import { FlattenedSign } from 'jose'
import type { Match } from '../../node/index.js'
import { PACKAGE } from '../../system/package.js'
import { canonicalFormOf } from './card-signature.js'
import { JSON_TYPE, TEXT } from './parts.js'

const BINDINGS = ['JSONRPC', 'HTTP+JSON']
const BEARER = { scheme: 'bearer', description: 'A token from `pervasive token create`' }
const MODES = [TEXT, JSON_TYPE]

type Json = Record<string, unknown>

/** This node's card, in each form that a client may want. */
export class OwnCard {
  constructor(
    private readonly did: string,
    private readonly key: KeyObject,
    private readonly url: string,
    private readonly pushes: boolean
  ) {}

  /** Enough for the SDK, which asks what the agent can do before it streams. */
  get bare(): AgentCard {
    return AgentCard.fromJSON(this.#fields([]))
  }

  /** The SDK's client loses the security schemes when it checks a card that it has parsed. The second signature is for it. */
  async current(skills: Match[]): Promise<Json> {
    const fields = this.#fields(skills)
    const forms = [canonicalFormOf(fields), canonicalizeAgentCard(AgentCard.fromJSON(fields))]
    return { ...fields, signatures: await Promise.all(forms.map((form) => this.#sign(form))) }
  }

  /** A 0.3 card that 1.0 clients can read too, since not all of them name their version when they ask. */
  async legacy(skills: Match[]): Promise<Json> {
    const { securityRequirements: _requirements, ...shared } = this.#fields(skills)
    const fields = {
      ...shared,
      protocolVersion: '0.3.0',
      url: this.url,
      preferredTransport: BINDINGS[0],
      additionalInterfaces: BINDINGS.map((transport) => ({ url: this.url, transport })),
      supportsAuthenticatedExtendedCard: true,
      securitySchemes: { bearer: { type: 'http', ...BEARER } },
      security: [{ bearer: [] }]
    }
    return { ...fields, signatures: [await this.#sign(canonicalFormOf(fields))] }
  }

  #fields(skills: Match[]): Json {
    return {
      name: `Pervasive.link node ${this.did.slice(-8)}`,
      description: `Runs capabilities of a Pervasive.link network through ${this.did}, each with a signed receipt. Name the skill in a message's metadata, as "skill".`,
      version: PACKAGE.version,
      supportedInterfaces: [A2A_PROTOCOL_VERSION, A2A_LEGACY_PROTOCOL_VERSION].flatMap((protocolVersion) =>
        BINDINGS.map((protocolBinding) => ({ url: this.url, protocolBinding, protocolVersion }))
      ),
      capabilities: { streaming: true, pushNotifications: this.pushes, extendedAgentCard: true },
      securitySchemes: { bearer: { httpAuthSecurityScheme: BEARER } },
      securityRequirements: [{ schemes: { bearer: { list: [] } } }],
      defaultInputModes: MODES,
      defaultOutputModes: MODES,
      skills: skills.map(({ name, description, tags, io }) => ({
        id: name,
        name,
        description: description || name,
        // A2A requires a tag.
        tags: tags.length > 0 ? tags : name.split('.', 1),
        inputModes: [...new Set(io.input.map(({ type }) => type))],
        outputModes: [...new Set(io.output.map(({ type }) => type))]
      }))
    }
  }

  async #sign(form: string): Promise<unknown> {
    const header = { alg: 'EdDSA', typ: 'JOSE', kid: this.did }
    const signed = await new FlattenedSign(Buffer.from(form)).setProtectedHeader(header).sign(this.key)
    return AgentCardSignature.toJSON(AgentCardSignature.fromJSON(signed))
  }
}
