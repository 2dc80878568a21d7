import { SPEC_FORMAT } from '../../spec/canonical.js'
import { memberOf, Source } from '../../spec/source.js'
import type { Written } from '../workflows/macro-files.js'

/** For what `spec freeze` wrote, the workflow in it, with the spec's version. Any other text comes back as it is. */
export function thawed({ source, file }: Written): Written & { version?: string } {
  if (!source.includes(SPEC_FORMAT)) return { source, file }
  const spec = new Source(source, file ?? 'spec')
  return spec.reading(() => {
    const root = spec.root()
    if (memberOf(root, 'schema') === undefined) return { source, file }
    const capabilities = Array.from(memberOf(root, 'capabilities')?.pairs('capabilities') ?? [])
    const [only, other] = capabilities.flatMap(({ value }) => memberOf(value, 'workflow') ?? [])
    if (only === undefined)
      throw root.mistake(
        'This is a spec, with no workflow. "pervasive spec compile --lang dsl" makes steps of it.'
      )
    if (other !== undefined)
      throw other.mistake('This spec has several workflows. Save one in a file of its own.')
    return {
      source: `${only.text('workflow')}\n`,
      file: `${spec.name} (workflow)`,
      version: memberOf(root, 'version')?.text('version')
    }
  })
}
