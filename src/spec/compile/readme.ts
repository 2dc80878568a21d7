import type { Api, Method } from './api.js'
import { generated, type GeneratedFile } from './generated-file.js'
import { spaced } from './source-text.js'
import { formatPrice } from '../../objects/price.js'

export interface Usage {
  /** The language of the examples, as Markdown names it. */
  fence: string
  needs: string
  nameOf(method: Method): string
  call(method: Method): string[]
  serve: string[]
}

export function readme({ spec, methods }: Api, usage: Usage): GeneratedFile {
  const block = (lines: string[]): string[] => ['```' + usage.fence, ...lines, '```']
  const example = methods.find(({ capability }) => !capability.stream) ?? methods[0]
  const rows = methods.map((method) => {
    const { name, version, price, stream } = method.capability
    const cells = [plain(`${name} ${version}`), `\`${usage.nameOf(method)}\``, plain(formatPrice(price))]
    return `| ${[...cells, stream ? 'a stream' : 'one value'].join(' | ')} |`
  })
  const guide = example && [
    ['| Capability | Method | Price | Gives |', '| --- | --- | --- | --- |', ...rows],
    ['Call a capability, and check its receipt:'],
    block(usage.call(example)),
    ['Provide them all, with an implementation of `Provider`:'],
    block(usage.serve)
  ]
  return generated(
    'README.md',
    spaced([
      [`# ${plain(`${spec.name} ${spec.version}`)}`],
      [plain(spec.description)].filter(Boolean),
      [
        `Generated from the spec \`${spec.cid}\`. ${usage.needs} The manual is docs/codegen.md in pervasive-link.`
      ],
      ...(guide ?? [])
    ])
  )
}

/** One line that Markdown shows as it is. */
function plain(text: string): string {
  return text
    .replace(/[\s\p{C}]+/gu, ' ')
    .trim()
    .replace(/[\\`*_[\]<>|&~#]|^[-+=]|(?<=^\d+)[.)](?= )/g, '\\$&')
}
