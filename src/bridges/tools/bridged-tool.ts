import type { Contract } from '../../node/index.js'
import { isRecord } from '../../objects/data-model.js'
import type { JsonSchema } from '../../schema/io.js'
import { toDraft2020 } from './draft-2020.js'

// How a contract says that it is an MCP tool: its output schema has this keyword, which holds what
// a contract has no field for.
const MARK = 'x-mcp-tool'

/** What MCP says of a tool, beyond its name, description and input. */
export interface BridgedTool {
  title?: string
  annotations?: Record<string, unknown>
  outputSchema?: JsonSchema
}

/** The schema of `{ content, structuredContent }`. */
export function resultSchema({ title, annotations, outputSchema }: BridgedTool): JsonSchema {
  const block = { type: 'object', properties: { type: { type: 'string' } }, required: ['type'] }
  return {
    [MARK]: { ...(title !== undefined && { title }), ...(annotations && { annotations }) },
    type: 'object',
    properties: {
      content: { type: 'array', items: block },
      ...(outputSchema && { structuredContent: toDraft2020(outputSchema, '/properties/structuredContent') })
    },
    required: outputSchema ? ['content', 'structuredContent'] : ['content']
  }
}

/** Undefined unless the contract is a bridged tool's. Any provider can write the mark, so nothing is assumed. */
export function bridgedTool({ io }: Contract): BridgedTool | undefined {
  const schema = io.output.length === 1 ? io.output[0]?.definition : undefined
  const mark = schema?.[MARK]
  if (schema === undefined || !isRecord(mark)) return undefined
  const structured = isRecord(schema.properties) ? schema.properties.structuredContent : undefined
  return {
    ...(typeof mark.title === 'string' && { title: mark.title }),
    ...(isRecord(mark.annotations) && { annotations: mark.annotations }),
    ...(isRecord(structured) && { outputSchema: toDraft2020(schema, '', structured) })
  }
}
