import { isFree } from '../../objects/price.js'
import type { LoadedSpec, SpecCapability } from '../spec.js'
import { type Api, apiOf, type Method, type Side, summaryOf } from './api.js'
import { generated, type GeneratedFile, runtimeFiles, schemasFile } from './generated-file.js'
import { Scope, snake } from './names.js'
import { comment, declareAll, docstring, RESERVED_TYPES, sideType, TYPING, UNUSABLE } from './python-types.js'
import { readme } from './readme.js'
import { importsOf, listed, quoted, spaced } from './source-text.js'

const STEP = '    '

/** Names by their module: first the standard library's, then the package's own. */
const IMPORTS: Record<string, string[]>[] = [
  {
    abc: ['abstractmethod'],
    'collections.abc': ['Iterable'],
    pathlib: ['Path'],
    typing: TYPING
  },
  {
    '.': ['contracts', 'models'],
    '._runtime.client': ['Result', 'Stream', 'call', 'stream'],
    '._runtime.contract': ['Contract', 'Price', 'Slo'],
    '._runtime.daemon': ['Daemon'],
    '._runtime.offers': ['CallOptions'],
    '._runtime.ports': ['Form', 'Part', 'Ports'],
    '._runtime.provider': ['ServeOptions', 'Serving', 'Task', 'returning', 'streaming'],
    '._runtime.schema': ['load_schemas']
  }
]

const EXPORTS: Record<string, string[]> = {
  '.': ['contracts', 'models'],
  '._runtime.client': ['Receipt', 'Result', 'Stream'],
  '._runtime.contract': ['Contract', 'Price', 'Slo'],
  '._runtime.daemon': ['Daemon'],
  '._runtime.errors': ['PervasiveError'],
  '._runtime.labels': ['resolve'],
  '._runtime.negotiation': ['Offer', 'check_offer'],
  '._runtime.offers': ['CallOptions', 'offers'],
  '._runtime.ports': ['Part'],
  '._runtime.provider': ['ServeOptions', 'Serving', 'Task'],
  '._runtime.receipt': ['check_receipt', 'check_stream_receipt']
}

export async function pythonFiles(spec: LoadedSpec): Promise<GeneratedFile[]> {
  const api = await apiOf(spec, new Scope(RESERVED_TYPES), [])
  const agent = api.methods.length > 0
  return [
    entry(api, { ...EXPORTS, ...(agent && { '.client': ['Client'], '.provider': ['Provider', 'serve'] }) }),
    module('models.py', "The types of the spec's values.", declareAll(api.declarations), IMPORTS.slice(0, 1)),
    module('contracts.py', "The spec's contracts and validators.", contracts(api)),
    module('client.py', "Calls the spec's capabilities.", agent ? client(api) : []),
    module('provider.py', "Provides the spec's capabilities.", agent ? provider(api) : []),
    schemasFile(api.schemas),
    guide(api),
    ...(await runtimeFiles('python', '_runtime/'))
  ]
}

const methodName = ({ words }: Method): string => snake(words) + (UNUSABLE.has(snake(words)) ? '_' : '')
const contractName = ({ words }: Method): string => `${snake(words).toUpperCase()}_CONTRACT`

function module(path: string, about: string, blocks: string[][], groups = IMPORTS): GeneratedFile {
  const body = spaced(blocks, 2)
  const imports = groups.map((group) =>
    Object.entries(group).flatMap(([from, names]) => {
      const used = importsOf(
        body,
        names.map((name) => [new RegExp(`(?<![\\w.]|def |class )${name}\\b`), name])
      )
      return used.length === 0 ? [] : [`from ${from} import ${used.join(', ')}`]
    })
  )
  return generated(path, spaced([spaced([docstring(about), ...imports]), body], 2))
}

function entry({ spec }: Api, exports: Record<string, string[]>): GeneratedFile {
  const about = docstring(
    `${spec.name} ${spec.version}${spec.description === '' ? '' : `: ${spec.description}`}`
  )
  const imports = Object.entries(exports).map(([from, names]) => `from ${from} import ${names.join(', ')}`)
  const all = listed('__all__ = [', Object.values(exports).flat().sort().map(quoted), ']', STEP)
  return generated('__init__.py', spaced([about, imports, all]))
}

function contracts({ methods, validators }: Api): string[][] {
  const ports = (start: string, name: string, { forms }: Side, end: string): string[] => {
    const items = forms.map(
      ({ type, schema }) => `Form(${quoted(type)}${schema ? `, _SCHEMAS["${schema.cid}"]` : ''})`
    )
    return listed(`${start}Ports(`, [quoted(name), ...items], `)${end}`, STEP)
  }
  const terms = methods.map((method) => [
    `${contractName(method)}: Contract[${sideType(method.input)}, ${sideType(method.output)}] = Contract(`,
    ...argumentsOf(method.capability).map((argument) => `${STEP}${argument},`),
    ...ports(`${STEP}input=`, 'input', method.input, ','),
    ...ports(`${STEP}output=`, 'output', method.output, ','),
    ')'
  ])
  const checks = validators.map(({ name, words, side }) => [
    ...comment(`Validates ${name}.`),
    ...ports(`${snake(words).toUpperCase()}_VALIDATOR: Ports[${sideType(side)}] = `, 'input', side, '')
  ])
  return [
    spaced([['_SCHEMAS = load_schemas(Path(__file__).with_name("schemas.json"))'], ...terms, ...checks])
  ]
}

function argumentsOf(capability: SpecCapability): string[] {
  const { name, version, cid, description, signature, idempotent, sideEffects, price, slo } = capability
  const texts = { name, version, cid, description, signature, side_effects: sideEffects }
  const lists = { tags: capability.tags, policies: capability.policies }
  const levels = Object.entries(slo ?? {}).filter(([, value]) => value !== undefined)
  return [
    ...Object.entries(texts).flatMap(([key, text]) => (text ? [`${key}=${quoted(text)}`] : [])),
    ...(idempotent ? ['idempotent=True'] : []),
    ...Object.entries(lists).flatMap(([key, list]) =>
      list.length === 0 ? [] : [`${key}=(${list.map(quoted).join(', ')}${list.length === 1 ? ',' : ''})`]
    ),
    ...(isFree(price) && price.unit === 'credit'
      ? []
      : [`price=Price(${quoted(price.amount)}, ${quoted(price.unit)})`]),
    ...(levels.length === 0 ? [] : [`slo=Slo(${levels.map(([key, value]) => `${key}=${value}`).join(', ')})`])
  ]
}

function client({ methods }: Api): string[][] {
  const members = methods.map((method) => {
    const [run, result] = method.capability.stream ? ['stream', 'Stream'] : ['call', 'Result']
    const parameters = ['self', `input: ${sideType(method.input)}`, 'options: CallOptions | None = None']
    return [
      ...listed(
        `${STEP}def ${methodName(method)}(`,
        parameters,
        `) -> ${result}[${sideType(method.output)}]:`,
        STEP
      ),
      ...docstring(summaryOf(method), STEP + STEP),
      `${STEP}${STEP}return ${run}(self._daemon, contracts.${contractName(method)}, input, options)`
    ]
  })
  const start = [
    'class Client:',
    '    """Each method validates its input and checks the Offers before it sends anything."""',
    '',
    '    def __init__(self, daemon: Daemon) -> None:',
    '        self._daemon = daemon'
  ]
  return [spaced([start, ...members])]
}

function provider({ methods }: Api): string[][] {
  const members = methods.map((method) => {
    const output = sideType(method.output)
    const result = method.capability.stream ? `Iterable[${output}]` : output
    const parameters = ['self', `input: ${sideType(method.input)}`, 'task: Task', '/']
    return [
      `${STEP}@abstractmethod`,
      ...listed(`${STEP}def ${methodName(method)}(`, parameters, `) -> ${result}:`, STEP),
      ...docstring(summaryOf(method), STEP + STEP)
    ]
  })
  const wiring = methods.map((method) => {
    const kind = method.capability.stream ? 'streaming' : 'returning'
    return `${kind}(contracts.${contractName(method)}, provider.${methodName(method)})`
  })
  const start = [
    'class Provider(Protocol):',
    '    """What a provider implements. Inputs have been validated, and outputs will be."""'
  ]
  return [
    spaced([start, ...members]),
    [
      'def serve(daemon: Daemon, provider: Provider, options: ServeOptions | None = None) -> Serving:',
      '    """Advertises every capability, and returns. Each task then runs in a thread of its own."""',
      ...listed('    services = [', wiring, ']', STEP),
      '    return Serving(daemon, services, options)'
    ]
  ]
}

function guide(api: Api): GeneratedFile {
  return readme(api, {
    fence: 'python',
    needs:
      'This folder is a package, imported below as `agent`. It needs Python 3.11, PyNaCl and a running daemon.',
    nameOf: methodName,
    call(method) {
      const { stream } = method.capability
      return [
        'daemon = agent.Daemon()',
        `result = agent.Client(daemon).${methodName(method)}(input)`,
        ...(stream ? ['chunks = list(result)'] : []),
        `agent.${stream ? 'check_stream_receipt' : 'check_receipt'}(`,
        `    agent.contracts.${contractName(method)},`,
        '    daemon.evidence(result.receipt.trace),',
        '    receipt=result.receipt.cid,',
        '    provider=result.receipt.provider,',
        '    input=input,',
        stream ? '    chunks=chunks,' : '    output=result.output,',
        ')'
      ]
    },
    serve: ['agent.serve(agent.Daemon(), provider).wait()']
  })
}
