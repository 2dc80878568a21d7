import { isFree } from '../../objects/price.js'
import type { LoadedSpec, SpecCapability } from '../spec.js'
import { type Api, apiOf, type Method, type Side, summaryOf } from './api.js'
import { generated, type GeneratedFile, runtimeFiles, schemasFile } from './generated-file.js'
import { importPathOf } from './go-module.js'
import { aligned, comment, declareAll, sideType } from './go-types.js'
import { leadingWords, pascal, Scope } from './names.js'
import { readme } from './readme.js'
import { importsOf, listed, quoted, spaced } from './source-text.js'

/** How the runtime's two packages name each other before they are copied. */
const RUNTIME_PATH = 'pervasive.local/runtime'
const RESERVED_PACKAGES =
  `break case chan const context continue default defer else fallthrough for func go goto if
  import init interface main map package pervasive range return select struct switch type var`.split(/\s+/)
/** The client's own field, and the methods to which `go vet` allows only the standard library's signature. */
const RESERVED_METHODS = `daemon gobdecode gobencode marshaljson marshalxml readbyte readrune unmarshaljson
  unmarshalxml unreadbyte unreadrune writebyte`.split(/\s+/)

interface Names {
  package: string
  contracts: Map<Method, string>
}

export async function goFiles(spec: LoadedSpec, dir: string): Promise<GeneratedFile[]> {
  const scope = new Scope(['Client', 'Provider', 'Serve'])
  const api = await apiOf(spec, scope, RESERVED_METHODS)
  const word = leadingWords(spec.name, 'spec').join('')
  const names: Names = {
    package: RESERVED_PACKAGES.includes(word) ? `${word}spec` : word,
    contracts: new Map(api.methods.map((method) => [method, scope.take(`${pascal(method.words)}Contract`)]))
  }
  const enclosing = await importPathOf(dir)
  const path = enclosing ?? `pervasive.local/${names.package}`

  function source(file: string, blocks: string[][], about: string[] = []): GeneratedFile {
    const body = spaced(blocks)
    const standard = importsOf(body, [
      [/\bcontext\./, '\t"context"'],
      [/\bschemaFile\b/, '\t_ "embed"']
    ])
    const imports = spaced([standard, importsOf(body, [[/\bpervasive\./, `\t"${path}/pervasive"`]])])
    const block =
      imports.length > 1 ? ['import (', ...imports, ')'] : imports.map((line) => `import ${line.trim()}`)
    return generated(file, spaced([[...about, `package ${names.package}`], block, body]))
  }

  const about = comment(
    `Package ${names.package} is the spec ${spec.name} ${spec.version}. ${spec.description}`
  )
  const runtime = await runtimeFiles('go', '')
  const module: GeneratedFile = { path: 'go.mod', text: `module ${path}\n\ngo 1.19\n`, once: true }
  return [
    source('contracts.go', contracts(api, names, scope), about),
    source('types.go', declareAll(api.declarations, scope)),
    source('client.go', client(api, names)),
    source('provider.go', provider(api, names)),
    schemasFile(api.schemas),
    guide(api, names, path),
    ...(enclosing === undefined ? [module] : []),
    ...runtime.map((file) => ({ ...file, text: file.text.replaceAll(`"${RUNTIME_PATH}/`, `"${path}/`) }))
  ]
}

const methodName = ({ words }: Method): string => pascal(words)

function ports(start: string, name: 'Input' | 'Output', side: Side, end: string): string[] {
  const forms = side.forms.map(
    ({ type, schema }) =>
      `pervasive.Form{Type: ${quoted(type)}${schema ? `, Schema: schemas["${schema.cid}"]` : ''}}`
  )
  const indent = /^\t*/.exec(start)?.[0] ?? ''
  return [
    `${start}pervasive.${name}[${sideType(side)}](`,
    ...forms.map((form) => `${indent}\t${form},`),
    `${indent})${end}`
  ]
}

function contracts({ methods, validators }: Api, names: Names, scope: Scope): string[][] {
  const terms = methods.map((method) => {
    const name = names.contracts.get(method)
    return [
      ...comment(
        `${name} is ${method.capability.name}. It validates values, and checks Offers and receipts.`
      ),
      `var ${name} = &pervasive.Contract[${sideType(method.input)}, ${sideType(method.output)}]{`,
      ...aligned(fieldsOf(method.capability)),
      '',
      ...ports('\tInput: ', 'Input', method.input, ','),
      ...ports('\tOutput: ', 'Output', method.output, ','),
      '}'
    ]
  })
  const checks = validators.map(({ name, words, side }) => {
    const variable = scope.take(`${pascal(words)}Validator`)
    return [...comment(`${variable} validates ${name}.`), ...ports(`var ${variable} = `, 'Input', side, '')]
  })
  const loading = [
    ['//go:embed schemas.json', 'var schemaFile []byte'],
    ['var schemas = pervasive.MustLoadSchemas(schemaFile)']
  ]
  return [...loading, ...terms, ...checks]
}

function fieldsOf(capability: SpecCapability): string[][] {
  const { name, version, cid, description, signature, idempotent, sideEffects, tags, policies, price, slo } =
    capability
  const list = (items: string[]): string | false =>
    items.length > 0 && `[]string{${items.map(quoted).join(', ')}}`
  const levels = [
    slo?.latency !== undefined && `Latency: pervasive.Ptr[int64](${slo.latency})`,
    slo?.availability !== undefined && `Availability: pervasive.Ptr[float64](${slo.availability})`
  ].filter(Boolean)
  const fields = {
    Name: quoted(name),
    Version: quoted(version),
    CID: cid && quoted(cid),
    Description: description && quoted(description),
    Signature: signature && quoted(signature),
    Idempotent: idempotent && 'true',
    SideEffects: sideEffects && quoted(sideEffects),
    Tags: list(tags),
    Policies: list(policies),
    Price:
      (!isFree(price) || price.unit !== 'credit') &&
      `pervasive.Price{Amount: ${quoted(price.amount)}, Unit: ${quoted(price.unit)}}`,
    SLO: levels.length > 0 && `pervasive.SLO{${levels.join(', ')}}`
  }
  return Object.entries(fields).flatMap(([key, value]) => (value ? [[`${key}:`, `${value},`]] : []))
}

function client({ methods }: Api, names: Names): string[][] {
  const members = methods.map((method) => {
    const output = sideType(method.output)
    const parameters = [
      'ctx context.Context',
      `input ${sideType(method.input)}`,
      'options *pervasive.CallOptions'
    ]
    const [more, result, call] = method.capability.stream
      ? [
          [`receive func(${output}) error`],
          '*pervasive.Receipt',
          'Stream(ctx, c.Daemon, input, options, receive)'
        ]
      : [[], `*pervasive.Result[${output}]`, 'Call(ctx, c.Daemon, input, options)']
    return [
      ...comment(`${methodName(method)}: ${summaryOf(method)}`),
      ...listed(
        `func (c Client) ${methodName(method)}(`,
        [...parameters, ...more],
        `) (${result}, error) {`,
        '\t'
      ),
      `\treturn ${names.contracts.get(method)}.${call}`,
      '}'
    ]
  })
  const start = [
    "// Client calls the spec's capabilities. Each method validates its input and checks the Offers before it",
    '// sends anything.',
    'type Client struct {',
    '\tDaemon pervasive.Daemon',
    '}'
  ]
  return methods.length === 0 ? [] : [start, ...members]
}

function provider({ methods }: Api, names: Names): string[][] {
  const members = methods.flatMap((method) => {
    const output = sideType(method.output)
    const start = `\t${methodName(method)}(ctx context.Context, task *pervasive.Task, input ${sideType(method.input)}`
    const end = method.capability.stream ? `, send func(${output}) error) error` : `) (${output}, error)`
    return [...comment(`${methodName(method)}: ${summaryOf(method)}`, '\t'), start + end]
  })
  const wiring = methods.map((method) => {
    const kind = method.capability.stream ? 'Streaming' : 'Returning'
    return `\t\t${names.contracts.get(method)}.${kind}(provider.${methodName(method)}),`
  })
  const parameters = [
    'ctx context.Context',
    'daemon pervasive.Daemon',
    'provider Provider',
    'options *pervasive.ServeOptions'
  ]
  const blocks = [
    [
      '// Provider is what a provider implements. Inputs have been validated, and outputs will be.',
      'type Provider interface {',
      ...members,
      '}'
    ],
    [
      '// Serve advertises every capability, and returns. They are served until ctx ends.',
      ...listed('func Serve(', parameters, ') (*pervasive.Serving, error) {', '\t'),
      '\treturn pervasive.Serve(ctx, daemon, options,',
      ...wiring,
      '\t)',
      '}'
    ]
  ]
  return methods.length === 0 ? [] : blocks
}

function guide(api: Api, names: Names, path: string): GeneratedFile {
  return readme(api, {
    fence: 'go',
    needs: `Import \`${path}\` and \`${path}/pervasive\`. It needs Go 1.19 and a running daemon. Errors are left out below.`,
    nameOf: methodName,
    call(method) {
      const call = `client.${methodName(method)}(ctx, input, nil`
      const contract = `${names.package}.${names.contracts.get(method)}`
      const { stream } = method.capability
      return [
        `client := ${names.package}.Client{}`,
        ...(stream
          ? [`receipt, err := ${call}, collect)`]
          : [`result, err := ${call})`, 'receipt := result.Receipt']),
        'car, err := client.Daemon.Evidence(ctx, receipt.Trace)',
        'claim := pervasive.Claim{Receipt: receipt.CID, Provider: receipt.Provider}',
        `_, err = ${contract}.${stream ? 'CheckStreamReceipt(car, claim, input, chunks)' : 'CheckReceipt(car, claim, input, result.Output)'}`
      ]
    },
    serve: [
      `serving, err := ${names.package}.Serve(ctx, pervasive.Daemon{}, provider, nil)`,
      'err = serving.Wait()'
    ]
  })
}
