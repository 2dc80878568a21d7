import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import type { Block } from '../../objects/block.js'
import type { Capability, Port } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { within } from '../../objects/waiting.js'
import type { Context } from '../context.js'
import { type PortForm, Ports } from '../ports.js'

export interface CompiledContract {
  input: Ports
  output: Ports
  schemas: Block[]
}

/** The contracts that this node calls, with their schemas fetched and compiled. */
export class Contracts {
  readonly #compiled = new LRUCache<string, CompiledContract>({ max: LIMITS.remembered })

  constructor(
    private readonly context: Pick<Context, 'store' | 'files' | 'discovery'>,
    private readonly shutdown: AbortSignal
  ) {}

  schemasOf(cid: CID): Block[] {
    return this.known(cid)?.schemas ?? []
  }

  known(cid: CID): CompiledContract | undefined {
    return this.#compiled.get(cid.toString())
  }

  async get(cid: CID, { io }: Capability, provider: string): Promise<CompiledContract> {
    const known = this.known(cid)
    if (known !== undefined) return known
    const { store, files, discovery } = this.context
    const fetch = (schema: CID): Promise<Block> =>
      within(LIMITS.bidTimeout, 'Fetching a schema', [this.shutdown], (signal) =>
        discovery.schema(schema, [provider], signal)
      )
    // The store has the schemas of earlier tasks, so a result can be read when its provider is gone.
    const formOf = async (port: Port): Promise<PortForm> => ({
      port,
      schema: port.schema && (store.block(port.schema) ?? (await fetch(port.schema)))
    })
    const [input, output] = await Promise.all([
      Promise.all(io.input.map(formOf)),
      Promise.all(io.output.map(formOf))
    ])
    const compiled = {
      input: await Ports.of('input', input, files),
      output: await Ports.of('output', output, files),
      schemas: [...input, ...output].flatMap(({ schema }) => schema ?? [])
    }
    this.#compiled.set(cid.toString(), compiled)
    return compiled
  }
}
