import { posix } from 'node:path'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits.js'
import { looksWide } from '../../reader/text.js'
import { printable } from '../../schema/printable.js'
import { quoted } from '../../text/mistake.js'
import { type Files, REQUIREMENTS } from './contents.js'
import { type Installed, Interpreter } from './interpreter.js'
import { FUNCTION, type Module, textOf } from './manifest.js'
import { faultError } from './module-tasks.js'

/** Loads each module that can run, without building its class. Fails if one cannot, and gives any warnings. */
export async function inspect(installed: Installed, files: Files, source: string): Promise<string[]> {
  const { modules, graph } = installed.manifest
  const warnings: string[] = []
  const faults: Record<string, unknown>[] = []
  for (const module of modules) {
    if (!graph.isRouted && !graph.steps.has(module.id)) {
      warnings.push(`Module ${quoted(module.id)} is not in the graph, so it does not run.`)
      continue
    }
    const code = `${module.folder}/${FUNCTION}`
    if (looksWide(files.get(code)?.data ?? new Uint8Array()))
      throw new PervasiveError(
        'MALFORMED',
        `${source}/${code} is UTF-16, which Python cannot run. Save it as UTF-8.`
      )
    const request = { check: requirementsOf(module, files, source) }
    const interpreter = new Interpreter(installed, module)
    const reply = await interpreter.ask(request).finally(() => interpreter.close())
    if (isRecord(reply.fault)) faults.push(reply.fault)
    for (const warning of Array.isArray(reply.result) ? reply.result : [])
      warnings.push(printable(String(warning), BUNDLE_LIMITS.faultLength))
  }
  if (faults.length === 0) return warnings
  const messages = faults.map((fault) => faultError(fault).message)
  const code = faults.every(({ isLack }) => isLack === true) ? 'NOT_FOUND' : 'MALFORMED'
  throw new PervasiveError(code, `${source} cannot run here. ${messages.join(' ')}`)
}

/** The lines of the bundle's and the module's `requirements.txt`, and of the files that they include. */
function requirementsOf({ folder }: Module, files: Files, source: string): string[] {
  const paths = new Set([REQUIREMENTS, `${folder}/${REQUIREMENTS}`])
  const lines = new Set<string>()
  for (const path of paths) {
    for (const typed of textOf(files, path, source)?.replaceAll('\\\n', ' ').split('\n') ?? []) {
      const line = typed.replace(/(^|\s)#.*/, '').trim()
      const [, name] = /^(?:-r|--requirement)[\s=]*(.+)/.exec(line) ?? []
      const included = name && posix.join(posix.dirname(path), name)
      if (included !== undefined && files.has(included)) paths.add(included)
      else if (line !== '') lines.add(line)
    }
  }
  return [...lines]
}
