import type { ContentBlock } from '@modelcontextprotocol/server'
import type { CapabilityTool } from './capability-tools.js'
import type { ToolOutput } from './tool-call.js'
import type { ObjectSchema } from './tool-input.js'

const IMAGE_TYPES = ['image/jpeg', 'image/png', 'image/gif', 'image/webp'] as const

type AnthropicBlock =
  | { type: 'text'; text: string }
  | { type: 'image'; source: { type: 'base64'; media_type: (typeof IMAGE_TYPES)[number]; data: string } }

interface FunctionDefinition {
  name: string
  description: string
  parameters: ObjectSchema
}

/** For each API: a tool's definition, a model's call of it, and what goes back to the model. */
export interface ToolFormats {
  'openai-chat': {
    definition: { type: 'function'; function: FunctionDefinition }
    call: { id: string; function: { name: string; arguments: string } }
    message: { role: 'tool'; tool_call_id: string; content: string }
  }
  'openai-responses': {
    definition: { type: 'function'; strict: false } & FunctionDefinition
    call: { call_id: string; name: string; arguments: string }
    message: { type: 'function_call_output'; call_id: string; output: string }
  }
  anthropic: {
    definition: { name: string; description: string; input_schema: ObjectSchema }
    call: { id: string; name: string; input: unknown }
    /** A block for the next user message, which must hold the results of all the calls of one turn. */
    message: { type: 'tool_result'; tool_use_id: string; content: AnthropicBlock[]; is_error: boolean }
  }
}

export type ToolFormat = keyof ToolFormats

interface Dialect<Format extends ToolFormat> {
  define(tool: CapabilityTool): ToolFormats[Format]['definition']
  /** `args` may be JSON text. */
  read(call: ToolFormats[Format]['call']): { id: string; name?: string; args: unknown }
  answer(id: string, output: ToolOutput, failed: boolean): ToolFormats[Format]['message']
}

export const DIALECTS: { [Format in ToolFormat]: Dialect<Format> } = {
  'openai-chat': {
    define: (tool) => ({ type: 'function', function: functionOf(tool) }),
    read: (call) => ({ id: call.id, name: call.function?.name, args: call.function?.arguments }),
    answer: (id, output) => ({ role: 'tool', tool_call_id: id, content: wholeText(output) })
  },
  'openai-responses': {
    // Strict mode, which is this API's default, takes only a part of JSON Schema.
    define: (tool) => ({ type: 'function', ...functionOf(tool), strict: false }),
    read: (call) => ({ id: call.call_id, name: call.name, args: call.arguments }),
    answer: (id, output) => ({ type: 'function_call_output', call_id: id, output: wholeText(output) })
  },
  anthropic: {
    define: (tool) => ({ name: tool.name, description: tool.description, input_schema: parametersOf(tool) }),
    read: (call) => ({ id: call.id, name: call.name, args: call.input }),
    answer: (id, output, failed) => ({
      type: 'tool_result',
      tool_use_id: id,
      content: blocksOf(output).flatMap(anthropicBlock),
      is_error: failed
    })
  }
}

function functionOf(tool: CapabilityTool): FunctionDefinition {
  return { name: tool.name, description: tool.description, parameters: parametersOf(tool) }
}

/** These APIs refuse a whole request for one schema with such a keyword at its root. The node still checks them. */
function parametersOf({ input }: CapabilityTool): ObjectSchema {
  const allowed = ([keyword]: [string, unknown]): boolean =>
    !['allOf', 'anyOf', 'oneOf', 'not', 'enum'].includes(keyword)
  return { ...Object.fromEntries(Object.entries(input.schema).filter(allowed)), type: 'object' }
}

/** Structured content is normally repeated as text. Where it is not, the model must still see it. */
function blocksOf({ content, structuredContent }: ToolOutput): ContentBlock[] {
  if (structuredContent === undefined) return content
  const json = JSON.stringify(structuredContent)
  const bare = (text: string): string => text.replace(/\s/g, '')
  const repeated = content.some((block) => block.type === 'text' && bare(block.text) === bare(json))
  return repeated ? content : [...content, { type: 'text', text: json }]
}

function anthropicBlock(block: ContentBlock): AnthropicBlock[] {
  if (block.type === 'image') {
    const type = IMAGE_TYPES.find((known) => known === block.mimeType)
    if (type) return [{ type: 'image', source: { type: 'base64', media_type: type, data: block.data } }]
  }
  const text = textOf(block)
  // The API refuses a block of blank text.
  return text.trim() === '' ? [] : [{ type: 'text', text }]
}

const wholeText = (output: ToolOutput): string => blocksOf(output).map(textOf).join('\n')

function textOf(block: ContentBlock): string {
  const unshown = (data: string, type = 'data'): string =>
    `[${Buffer.byteLength(data, 'base64')} bytes of ${type}, not shown]`
  if (block.type === 'text') return block.text
  if (block.type === 'resource_link') return `${block.name}: ${block.uri}`
  if (block.type !== 'resource') return unshown(block.data, block.mimeType)
  return 'text' in block.resource
    ? block.resource.text
    : unshown(block.resource.blob, block.resource.mimeType)
}
