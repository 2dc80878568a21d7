import { isFree } from '../../objects/price.js'
import type { LoadedSpec } from '../spec.js'
import { type Api, apiOf, type Method, type Side, summaryOf } from './api.js'
import { generated, type GeneratedFile, runtimeFiles } from './generated-file.js'
import { camel, Scope } from './names.js'
import { readme } from './readme.js'
import { importsOf, listed, singleQuoted, spaced } from './source-text.js'
import { comment, declare, literal, sideType } from './typescript-types.js'

/** A class cannot have the first, and an object with the second is taken for a promise. */
const RESERVED_METHODS = ['constructor', 'then']

// prettier-ignore
const TERMS = [
  'name', 'version', 'cid', 'description', 'signature', 'idempotent', 'sideEffects', 'tags', 'slo', 'policies', 'price'
] as const

const IMPORTS: [use: RegExp, line: string][] = [
  [/\bPervasiveNode\b/, "import type { PervasiveNode, Task } from 'pervasive-link'"],
  [/\bcontracts\./, "import * as contracts from './contracts.js'"],
  [/\bcalls\./, "import * as calls from './runtime/client.js'"],
  [/\bContract</, "import type { Contract } from './runtime/contract.js'"],
  [/\bRequester\b/, "import type { Requester } from './runtime/daemon.js'"],
  [/\bCallOptions\b/, "import type { CallOptions } from './runtime/offers.js'"],
  [/\bPorts\b/, "import { Ports } from './runtime/ports.js'"],
  [/: Schema =/, "import type { Schema } from './runtime/ports.js'"],
  [/\bservices\./, "import * as services from './runtime/provider.js'"],
  [/(?<!\.)\bPart[<[]/, "import type { Part } from './runtime/values.js'"],
  [/\bschemas\./, "import * as schemas from './schemas.js'"],
  [/\btypes\./, "import type * as types from './types.js'"]
]

const INDEX = [
  "export * as contracts from './contracts.js'",
  "export type { Result, Stream } from './runtime/client.js'",
  "export type { Contract } from './runtime/contract.js'",
  "export { Daemon } from './runtime/daemon.js'",
  "export { resolve } from './runtime/labels.js'",
  "export { checkOffer, type TypedOffer } from './runtime/negotiation.js'",
  "export { type CallOptions, offers } from './runtime/offers.js'",
  "export type { ServeOptions, Serving } from './runtime/provider.js'",
  "export { checkReceipt, type Claim } from './runtime/receipt.js'",
  "export type { Part } from './runtime/values.js'",
  "export type * from './types.js'"
]

export async function typescriptFiles(spec: LoadedSpec): Promise<GeneratedFile[]> {
  const api = await apiOf(spec, new Scope(), RESERVED_METHODS)
  const module = (path: string, blocks: string[][]): GeneratedFile => {
    const body = blocks.some((block) => block.length > 0) ? spaced(blocks) : ['export {}']
    return generated(path, spaced([path === 'types.ts' ? [] : importsOf(body, IMPORTS), body]))
  }
  const agent = api.methods.length > 0
  const entries = [
    "export { Client } from './client.js'",
    "export { type Provider, serve } from './provider.js'"
  ]
  return [
    generated('index.ts', [...(agent ? entries : []), ...INDEX]),
    module('types.ts', api.declarations.map(declare)),
    module('schemas.ts', schemas(api)),
    module('contracts.ts', contracts(api)),
    module('client.ts', agent ? client(api) : []),
    module('provider.ts', agent ? provider(api) : []),
    guide(api),
    ...(await runtimeFiles('ts', 'runtime/'))
  ]
}

const methodName = ({ words }: Method): string => camel(words)
const contractName = ({ words }: Method): string => `${camel(words)}Contract`

/** Each schema is named for the first port that has it. */
function schemaNames({ validators, methods }: Api): Map<string, string> {
  const scope = new Scope()
  const names = new Map<string, string>()
  const sides = [
    ...validators.map(({ words, side }): [string, Side] => [`${camel(words)}Schema`, side]),
    ...methods.flatMap(({ words, input, output }): [string, Side][] => [
      [`${camel(words)}Input`, input],
      [`${camel(words)}Output`, output]
    ])
  ]
  for (const [name, { forms }] of sides) {
    for (const { schema } of forms)
      if (schema && !names.has(schema.cid)) names.set(schema.cid, scope.take(name))
  }
  return names
}

function schemas(api: Api): string[][] {
  const names = schemaNames(api)
  return api.schemas.map(({ cid, document }) => [
    `export const ${names.get(cid)}: Schema = ${literal({ cid, document }, '', 40)}`
  ])
}

function contracts(api: Api): string[][] {
  const names = schemaNames(api)
  const ports = (start: string, name: string, { forms }: Side, end: string): string[] => {
    const items = forms.map(
      ({ type, schema }) =>
        `{ type: ${singleQuoted(type)}${schema ? `, schema: schemas.${names.get(schema.cid)}` : ''} }`
    )
    return listed(`${start}('${name}', [`, items, `])${end}`, '  ')
  }
  const validators = api.validators.map(({ name, words, side }) => [
    ...comment(`Validates ${name}.`),
    ...ports(`export const ${camel(words)}Validator = new Ports<${sideType(side)}>`, 'input', side, '')
  ])
  const terms = api.methods.map((method) => {
    const { price } = method.capability
    const usual = isFree(price) && price.unit === 'credit'
    const given = TERMS.map(
      (key) => [key, key === 'price' && usual ? undefined : method.capability[key]] as const
    )
    return [
      `export const ${contractName(method)}: Contract<${sideType(method.input)}, ${sideType(method.output)}> = {`,
      ...given
        .filter(([, value]) => value && (!Array.isArray(value) || value.length > 0))
        .map(([key, value]) => `  ${key}: ${literal(value, '  ', key.length + 2)},`),
      ...ports('  input: new Ports', 'input', method.input, ','),
      ...ports('  output: new Ports', 'output', method.output, ''),
      '}'
    ]
  })
  return [...terms, ...validators]
}

function client({ methods }: Api): string[][] {
  const members = methods.map((method) => {
    const [input, output] = [sideType(method.input), sideType(method.output)]
    const { stream } = method.capability
    const result = stream ? `calls.Stream<${output}>` : `Promise<calls.Result<${output}>>`
    return [
      ...comment(summaryOf(method), '  '),
      ...listed(
        `  ${methodName(method)}(`,
        [`input: ${input}`, 'options?: CallOptions'],
        `): ${result} {`,
        '  '
      ),
      `    return calls.${stream ? 'stream' : 'call'}(this.#node, contracts.${contractName(method)}, input, options)`,
      '  }'
    ]
  })
  const start = [
    '/** Each method validates its input and checks the Offers before it sends anything. */',
    'export class Client {',
    '  readonly #node: Requester',
    '',
    '  /** Takes an embedded node, or a `Daemon`. */',
    '  constructor(node: Requester) {',
    '    this.#node = node',
    '  }'
  ]
  return [[...spaced([start, ...members]), '}']]
}

function provider({ methods }: Api): string[][] {
  const members = methods.flatMap((method) => {
    const [input, output] = [sideType(method.input), sideType(method.output)]
    const result = method.capability.stream
      ? `AsyncIterable<${output}> | Iterable<${output}>`
      : `${output} | Promise<${output}>`
    // Bare, this name would begin a construct signature.
    const name = methodName(method) === 'new' ? "'new'" : methodName(method)
    return [
      ...comment(summaryOf(method), '  '),
      ...listed(`  ${name}(`, [`input: ${input}`, 'task: Task'], `): ${result}`, '  ')
    ]
  })
  const wiring = methods.map((method) => {
    const kind = method.capability.stream ? 'streaming' : 'returning'
    return `services.${kind}(contracts.${contractName(method)}, provider.${methodName(method)}.bind(provider))`
  })
  return [
    [
      '/** What a provider implements. Inputs have been validated, and outputs will be. */',
      'export interface Provider {',
      ...members,
      '}'
    ],
    [
      '/** Advertises every capability on an embedded node. */',
      'export function serve(',
      '  node: PervasiveNode,',
      '  provider: Provider,',
      '  options?: services.ServeOptions',
      '): Promise<services.Serving> {',
      ...listed('  const all = [', wiring, ']', '  '),
      '  return services.serve(node, all, options)',
      '}'
    ]
  ]
}

function guide(api: Api): GeneratedFile {
  return readme(api, {
    fence: 'ts',
    needs: 'It needs the package `pervasive-link`.',
    nameOf: methodName,
    call: (method) => [
      "import { checkReceipt, Client, contracts, Daemon } from './index.js'",
      '',
      'const node = new Daemon() // or an embedded node',
      ...(method.capability.stream
        ? [
            `const stream = new Client(node).${methodName(method)}(input)`,
            'const chunks = []',
            'for await (const chunk of stream) chunks.push(chunk)',
            'const receipt = stream.receipt!'
          ]
        : [`const { output, receipt } = await new Client(node).${methodName(method)}(input)`]),
      `const claim = { receipt: receipt.cid, provider: receipt.provider, input, ${method.capability.stream ? 'chunks' : 'output'} }`,
      `await checkReceipt(contracts.${contractName(method)}, await node.exportTrace(receipt.trace), claim)`
    ],
    serve: [
      "import { createNode } from 'pervasive-link'",
      "import { serve } from './index.js'",
      '',
      'await serve(await createNode({ dir, peers }), provider)'
    ]
  })
}
