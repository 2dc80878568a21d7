import { parseSignature } from '../../objects/dsl-signature.js'
import { invalidArgument } from '../../objects/arguments.js'
import { formatPrice } from '../../objects/price.js'
import type { LoadedSpec, SpecCapability, SpecPort } from '../spec.js'
import { generated, type GeneratedFile } from './generated-file.js'
import { leadingWords, pascal, WordScope } from './names.js'
import { paragraph, quoted, spaced } from './source-text.js'

/** For each capability a workflow of one step, which runs as it is and can be copied into another. */
export function dslFiles(spec: LoadedSpec): GeneratedFile[] {
  if (spec.capabilities.length === 0) throw invalidArgument('The spec has no capability to make a step of')
  const names = new WordScope()
  return spec.capabilities.map((capability) => {
    const words = names.take(leadingWords(capability.name, 'call'))
    return generated(`${words.join('-')}.yaml`, stub(capability, pascal(words)))
  })
}

function stub(capability: SpecCapability, plainName: string): string[] {
  const { name, version, description, signature, cid, label, input, output, stream, price } = capability
  const declared = signature === undefined ? undefined : parseSignature(signature)
  const params = declared?.params ?? ['input']
  const contract = cid ?? label
  // Without a contract to pin, the step's name must find the capability.
  const step = declared?.name ?? (contract === undefined && /^[\w][\w./-]*$/.test(name) ? name : plainName)
  const call = `${step}(${params.join(', ')})${contract === undefined ? '' : ` using cid:${contract}`}`
  const facts = [
    `${name} ${version}${description === '' ? '' : `: ${description}`}`,
    `Takes ${describe(input)}`,
    `${stream ? 'Streams' : 'Gives'} ${describe(output)}`,
    `Price: ${formatPrice(price)}`
  ]
  return spaced([
    [`goal: ${scalar(step)}`],
    params.length === 0 ? [] : ['inputs:', ...params.map((param) => `  ${scalar(param)}: null`)],
    ['plan:', ...facts.flatMap((fact) => paragraph('  # ', fact)), `  - call: ${scalar(call)}`]
  ])
}

function describe(ports: SpecPort[]): string {
  return ports.map(({ type, schema }) => type + (schema === undefined ? '' : ` (${schema.cid})`)).join(' or ')
}

/** Bare where YAML is sure to read it as this text. */
function scalar(text: string): string {
  const bare = /^[A-Za-z](?:[\w(),./-]|[ :](?=\w))*$/.test(text) && !/^(null|true|false)$/i.test(text)
  return bare ? text : quoted(text)
}
