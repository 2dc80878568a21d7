// `pervasive-link/tools`. Whatever is exported here is supported for good.
import type { CallOptions, PervasiveNode, Receipt } from '../../node/index.js'
import { checkOptions, invalidArgument } from '../../objects/arguments.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { capabilityTools } from './capability-tools.js'
import { DIALECTS, type ToolFormat, type ToolFormats } from './formats.js'
import { callForModel, failureText } from './tool-call.js'
import type { Arguments } from './tool-input.js'
import { checkSelection } from './usable.js'

export type { ToolFormat }

export interface ToolsOptions<Format extends ToolFormat> {
  format: Format
  /** Names, and prefixes such as `finance.*`. Default: all. */
  expose?: string[]
  /** As in `call`: whose capabilities become tools, and who may get their inputs. */
  provider?: string | string[]
  signal?: AbortSignal
}

export interface Tools<Format extends ToolFormat> {
  /** For the `tools` of a request to the model. */
  definitions: ToolFormats[Format]['definition'][]
  /** Runs one call of the model's. A failure does not throw: the model is told of it, and so is the caller. */
  run(
    call: ToolFormats[Format]['call'],
    options?: Omit<CallOptions, 'provider'>
  ): Promise<{ message: ToolFormats[Format]['message']; receipt?: Receipt; error?: PervasiveError }>
}

/** The capabilities that the node can call now, as tools for a language model. */
export async function createTools<Format extends ToolFormat>(
  node: PervasiveNode,
  options: ToolsOptions<Format>
): Promise<Tools<Format>> {
  checkOptions('createTools', options, ['format', 'expose', 'provider', 'signal'])
  const { format, expose = ['*'], provider, signal } = options
  if (!Object.hasOwn(DIALECTS, format)) {
    throw invalidArgument(`format is one of ${Object.keys(DIALECTS).join(', ')}, not ${String(format)}`)
  }
  checkSelection({ expose, provider })
  const dialect = DIALECTS[format]
  const tools = expose.length === 0 ? [] : await capabilityTools(node, { expose, provider }, { signal })
  return {
    definitions: tools.map(dialect.define),
    async run(call, callOptions) {
      const { id, name, args } = isRecord(call) ? dialect.read(call) : {}
      if (typeof id !== 'string' || typeof name !== 'string') {
        throw invalidArgument(`run takes one tool call, as the ${format} API gives it`)
      }
      try {
        const tool = tools.find((known) => known.name === name)
        if (!tool) throw new PervasiveError('NOT_FOUND', `There is no tool ${JSON.stringify(name)}`)
        const { contract, input } = tool
        const value = input.read(argumentsOf(args))
        const terms = { ...callOptions, provider }
        const { output, receipt } = await callForModel(node, contract.cid, value, terms, contract)
        return { message: dialect.answer(id, output, false), receipt }
      } catch (error) {
        // An invalid argument here is the program's own, and no model can mend it.
        if (!(error instanceof PervasiveError) || error.code === 'INVALID_ARGUMENT') throw error
        const message = dialect.answer(id, { content: [{ type: 'text', text: failureText(error) }] }, true)
        return { message, receipt: error.receipt, error }
      }
    }
  }
}

function argumentsOf(given: unknown): Arguments {
  try {
    const args: unknown = typeof given === 'string' ? JSON.parse(given.trim() || '{}') : (given ?? {})
    if (isRecord(args)) return args
  } catch {
    // Text that is not JSON gets the same answer as JSON that is no object.
  }
  throw new PervasiveError('INVALID_INPUT', 'The arguments must be a JSON object')
}
