import { existsSync } from 'node:fs'
import { OneAtATime } from '../objects/one-at-a-time.js'
import { faultIn } from '../reader/fault.js'
import { parseJson } from '../reader/json.js'
import { readText } from '../reader/text.js'
import { KEPT_FORMAT, type KeptFile, keptPath, writeKept } from './kept-files.js'
import { closed, list, type Shape } from './shape.js'
import { checked } from './validation.js'

const FORMAT: Shape<1> = { const: KEPT_FORMAT }

/** A list that the daemon keeps in its folder, as `{"format": 1, "NAME": […]}` in `NAME.json`, for its own user alone. */
export class RegistryFile<Item> {
  readonly #changes = new OneAtATime()

  constructor(
    private readonly dir: string,
    private readonly name: KeptFile,
    private readonly item: Shape<Item>
  ) {}

  async read(): Promise<Item[]> {
    const path = keptPath(this.dir, this.name)
    if (!existsSync(path)) return []
    const content = parseJson(await readText(path, Infinity), path)
    const shape = closed({ [this.name]: list(this.item) }, { format: FORMAT })
    return checked(shape, content, (fault) => faultIn(path, undefined, fault))[this.name] ?? []
  }

  write(items: Item[]): Promise<void> {
    return writeKept(this.dir, this.name, { [this.name]: items })
  }

  /** Runs `change` once those before it have ended. */
  inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#changes.run(change)
  }
}
