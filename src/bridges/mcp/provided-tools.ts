import type { Tool } from '@modelcontextprotocol/client'
import type { Match, PervasiveNode, Task } from '../../node/index.js'
import { isRecord, nestsDeeper } from '../../objects/data-model.js'
import { hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { BRIDGE_LIMITS, LIMITS, MCP_LIMITS } from '../../objects/limits.js'
import { formsOf } from '../../schema/forms.js'
import type { JsonSchema } from '../../schema/io.js'
import { printable } from '../../schema/printable.js'
import { compileSchema } from '../../schema/validator.js'
import type { BridgeTerms } from '../interfaces.js'
import { resultSchema } from '../tools/bridged-tool.js'
import type { SecretKeeper } from './secret-keeper.js'

export interface ToolChoice {
  /** The capability of the tool `T` is named `prefix.T`. */
  prefix?: string
  /** Only these tools. Default: all. */
  tools?: string[]
  terms: BridgeTerms
}

/** Keeps a node's capabilities the same as a list of tools. */
export class ProvidedTools {
  /** What of the last list is not served as it is. */
  remarks: string[] = []
  /** Why the first tool that was left out was. */
  obstacle: PervasiveError | undefined
  /** By capability: the tool as it was listed, and what there is to say of it. */
  readonly #served = new Map<string, { listed: string; remarks: string[] }>()

  constructor(
    private readonly node: PervasiveNode,
    private readonly choice: ToolChoice,
    private readonly secrets: SecretKeeper,
    private readonly run: (tool: Tool, input: unknown, task: Task) => Promise<unknown>
  ) {}

  /** From the node, since a contract changes when one of its policies is superseded. */
  get capabilities(): Match[] {
    return this.node.status().capabilities.filter(({ name }) => this.#served.has(name))
  }

  async follow(listed: Tool[]): Promise<void> {
    const { prefix, tools: allowed } = this.choice
    const chosen = listed.filter(({ name }) => allowed?.includes(name) ?? true)
    const nameOf = ({ name }: Tool): string => (prefix ? `${prefix}.` : '') + this.secrets.hideIn(name)
    const wanted = new Map(chosen.slice(0, MCP_LIMITS.upstreamTools).map((tool) => [nameOf(tool), tool]))
    const obstacles = (allowed ?? [])
      .filter((name) => !listed.some((tool) => tool.name === name))
      .map((name) => {
        const has = printable(listed.map((tool) => tool.name).join(', '), 1000)
        return new PervasiveError(
          'NOT_FOUND',
          `The server has no tool ${JSON.stringify(name)}. It has: ${has}`
        )
      })
    if (chosen.length > MCP_LIMITS.upstreamTools) {
      obstacles.push(
        new PervasiveError('TOO_LARGE', `Only the first ${MCP_LIMITS.upstreamTools} tools are served`)
      )
    }
    await this.withdraw((name) => !wanted.has(name))
    const present = new Set(this.node.status().capabilities.map(({ name }) => name))
    for (const [name, tool] of wanted) {
      try {
        if (present.has(name) && !this.#served.has(name)) {
          throw new PervasiveError(
            'CONFLICT',
            'this node provides that name already. Give the server a prefix'
          )
        }
        await this.#provide(name, tool)
      } catch (error) {
        if (hasCode(error, 'STOPPED')) throw error
        await this.withdraw((other) => other === name)
        const code = error instanceof PervasiveError ? error.code : 'INTERNAL'
        obstacles.push(new PervasiveError(code, `${printable(name, 200)} is left out: ${messageOf(error)}`))
      }
    }
    const [first] = obstacles
    this.obstacle = first && new PervasiveError(first.code, this.secrets.hide(first.message))
    this.remarks = [
      ...(listed.length === 0 ? ['The server lists no tools'] : []),
      ...obstacles.map(messageOf),
      ...[...this.#served.values()].flatMap(({ remarks }) => remarks)
    ].map((remark) => this.secrets.hide(remark))
  }

  async withdraw(which: (name: string) => boolean = () => true): Promise<void> {
    for (const name of [...this.#served.keys()].filter(which)) {
      this.#served.delete(name)
      await this.node.withdraw(name).catch((error: unknown) => {
        if (!hasCode(error, 'NOT_FOUND', 'STOPPED')) throw error
      })
    }
  }

  async #provide(name: string, tool: Tool): Promise<void> {
    if (nestsDeeper(tool, 4 * LIMITS.nesting)) throw new PervasiveError('TOO_DEEP', 'it nests too deeply')
    const listed = JSON.stringify(tool)
    if (this.#served.get(name)?.listed === listed) return
    const { title, description = '', annotations, inputSchema, outputSchema } = this.secrets.hideIn(tool)
    const remarks: string[] = []
    if (tool.execution?.taskSupport === 'required') {
      remarks.push(`${name} runs only as an MCP task, which is not supported, so its calls fail`)
    }
    // The server checks its own arguments, so a schema that this node cannot check may be loosened.
    const usable = async (
      side: 'input' | 'output',
      exact: JsonSchema,
      loosest: JsonSchema
    ): Promise<JsonSchema> => {
      const fault = await faultOf(exact)
      if (fault === undefined) return exact
      remarks.push(`${name} is served with a looser ${side} schema. ${fault}`)
      const loose = withoutPatterns(exact)
      return (await faultOf(loose)) === undefined ? loose : loosest
    }
    const readOnly = annotations?.readOnlyHint === true
    await this.node.provide(
      {
        ...this.choice.terms,
        name,
        description: description.slice(0, BRIDGE_LIMITS.description).toWellFormed(),
        input: await usable('input', inputSchema, outlineOf(inputSchema)),
        output: await usable(
          'output',
          resultSchema({ title, annotations, outputSchema }),
          resultSchema({ title, annotations })
        ),
        sideEffects: readOnly ? 'read' : 'write',
        idempotent: readOnly || annotations?.idempotentHint === true
      },
      (input, task) => this.run(tool, input, task)
    )
    this.#served.set(name, { listed, remarks })
  }
}

async function faultOf(schema: JsonSchema): Promise<string | undefined> {
  try {
    for (const form of formsOf({ type: 'application/json', schema }, 'input')) {
      if (form.schema !== undefined) await compileSchema(form.schema)
    }
    return undefined
  } catch (error) {
    return messageOf(error)
  }
}

/** Patterns are the usual obstacle, and a model still needs the rest. */
function withoutPatterns(schema: JsonSchema): JsonSchema {
  const kept = (key: string, value: unknown): unknown =>
    key === 'pattern' && typeof value === 'string' ? undefined : value
  return JSON.parse(JSON.stringify(schema, kept))
}

/** Takes any object, and still tells a model the names of the arguments and what they are for. */
function outlineOf({ properties }: JsonSchema): JsonSchema {
  const outline = Object.entries(isRecord(properties) ? properties : {})
    .filter(([name]) => name !== '__proto__')
    .slice(0, 100)
    .map(([name, member]) => {
      const { type, description } = isRecord(member) ? member : {}
      const words = [type, description].filter((text) => typeof text === 'string')
      return [name.slice(0, 100), { description: printable(words.join(': '), 200) }]
    })
  return { type: 'object', properties: Object.fromEntries(outline) }
}
