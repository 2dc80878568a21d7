import { type AgentCard, AgentSkill } from '@a2a-js/sdk'
import { A2A_LIMITS, BRIDGE_LIMITS } from '../../objects/limits.js'
import { hasShape } from '../../objects/shape.js'
import { isMultipart, normalizeMediaType, parseMediaType, valueKind } from '../../schema/media-type.js'
import { printable } from '../../schema/printable.js'
import { JSON_TYPE, MULTIPART, TEXT } from './parts.js'

export interface SkillContract {
  name: string
  version: string
  description: string
  tags: string[]
  input: string[]
  output: string[]
}

/** An agent that lists no skills can still be spoken to, under its own name. */
export function skillsOf(card: AgentCard): AgentSkill[] {
  if (card.skills.length > 0) return card.skills
  const id =
    card.name
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu)
      ?.join('-') ?? 'agent'
  return [AgentSkill.fromJSON({ id })]
}

export function contractOf(
  card: AgentCard,
  skill: AgentSkill,
  { prefix, tags = [] }: { prefix?: string; tags?: string[] },
  hide: (text: string) => string
): SkillContract {
  const files = (own: string[], defaults: string[]): string[] =>
    fileTypes((own.length > 0 ? own : defaults).map(hide))
  const input = files(skill.inputModes, card.defaultInputModes)
  const labels = skill.tags
    .map((tag) => printable(hide(tag), A2A_LIMITS.tagLength))
    .filter((tag) => tag !== '')
  return {
    name: (prefix === undefined ? '' : `${prefix}.`) + hide(skill.id),
    version: hasShape('Version', hide(card.version)) ? card.version : '1.0.0',
    description: printable(
      hide(skill.description || skill.name || card.description),
      BRIDGE_LIMITS.description
    ),
    tags: [...new Set([...tags, ...labels])].slice(0, Math.max(A2A_LIMITS.tags, tags.length)),
    // Bytes of no type, as a command line gives them, would go to a file type ahead of `text/plain`, but not of `text/*`.
    input: [TEXT, JSON_TYPE, MULTIPART, ...(input.length > 0 ? ['text/*', ...input] : [])],
    output: [TEXT, JSON_TYPE, MULTIPART, ...files(skill.outputModes, card.defaultOutputModes)]
  }
}

/** Cards also have modes that are no media types, such as `text` and `file`. */
function fileTypes(modes: string[]): string[] {
  const types = modes
    .map((mode) =>
      mode === 'file' ? '*/*' : ['image', 'audio', 'video'].includes(mode) ? `${mode}/*` : mode
    )
    .filter((type) => parseMediaType(type) !== undefined && valueKind(type) === 'bytes' && !isMultipart(type))
  const distinct = [...new Set(types.map(normalizeMediaType))]
  return distinct.length > A2A_LIMITS.fileTypes ? ['*/*'] : distinct
}
