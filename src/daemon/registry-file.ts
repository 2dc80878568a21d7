import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { OneAtATime } from '../objects/one-at-a-time.js'
import { faultIn } from '../reader/fault.js'
import { parseJson } from '../reader/json.js'
import { readText } from '../reader/text.js'
import { replaceFile } from './atomic-file.js'
import { closed, list, type Shape } from './shape.js'
import { checked } from './validation.js'

/** A list that the daemon keeps in its folder, as `{"NAME": […]}` in `NAME.json`, for its own user alone. */
export class RegistryFile<Item> {
  readonly #path: string
  readonly #changes = new OneAtATime()

  constructor(
    dir: string,
    private readonly name: string,
    private readonly item: Shape<Item>
  ) {
    this.#path = join(dir, `${name}.json`)
  }

  async read(): Promise<Item[]> {
    const path = this.#path
    if (!existsSync(path)) return []
    const content = parseJson(await readText(path, Infinity), path)
    const shape = closed({ [this.name]: list(this.item) })
    return checked(shape, content, (fault) => faultIn(path, undefined, fault))[this.name] ?? []
  }

  write(items: Item[]): Promise<void> {
    return replaceFile(this.#path, `${JSON.stringify({ [this.name]: items }, null, 2)}\n`)
  }

  /** Runs `change` once those before it have ended. */
  inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#changes.run(change)
  }
}
