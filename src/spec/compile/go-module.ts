import { readFile } from 'node:fs/promises'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { invalidArgument } from '../../objects/arguments.js'

const IMPORT_PATH = /^[\w~-][\w.~-]*(\/[\w~+-][\w.~+-]*)*$/

/** The import path that `dir` has in the Go module around it. Undefined if it is in none. */
export async function importPathOf(dir: string): Promise<string | undefined> {
  for (let folder = resolve(dir); ; folder = dirname(folder)) {
    const file = join(folder, 'go.mod')
    const text = await readFile(file, 'utf8').catch(() => undefined)
    if (text === undefined && folder === dirname(folder)) return undefined
    if (text === undefined) continue
    const module = /^\s*module\b[\s(]*"?([^\s"]+)/m.exec(text.replace(/\/\/.*/g, ''))?.[1]
    if (module === undefined) throw invalidArgument(`${file} names no module`)
    const path = [module, ...relative(folder, resolve(dir)).split(sep)].filter(Boolean).join('/')
    if (IMPORT_PATH.test(path)) return path
    throw invalidArgument(
      `Go could not import ${JSON.stringify(path)}. Name the folder with ASCII letters, digits, "-" and "_".`
    )
  }
}
