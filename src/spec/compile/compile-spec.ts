import { invalidArgument } from '../../objects/arguments.js'
import type { LoadedSpec } from '../spec.js'
import type { GeneratedFile } from './generated-file.js'
import { type Language, LANGUAGES } from './languages.js'
import { writeOutput, type Written } from './output-folder.js'

/** Generates a spec's code in `dir`. The same spec always gives the same files. */
export async function compileSpec(spec: LoadedSpec, language: Language, dir: string): Promise<Written> {
  return writeOutput(dir, await filesOf(spec, language, dir))
}

async function filesOf(spec: LoadedSpec, language: Language, dir: string): Promise<GeneratedFile[]> {
  switch (language) {
    case 'ts':
      return (await import('./typescript.js')).typescriptFiles(spec)
    case 'python':
      return (await import('./python.js')).pythonFiles(spec)
    case 'go':
      return (await import('./go.js')).goFiles(spec, dir)
    case 'dsl':
      return (await import('./dsl.js')).dslFiles(spec)
    default:
      throw invalidArgument(`The language is one of ${LANGUAGES.join(', ')}`)
  }
}
