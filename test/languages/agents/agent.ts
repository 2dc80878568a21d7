// Does what each line of stdin says with the generated code, and answers with a line.
import { createInterface } from 'node:readline'
import { createNode, PervasiveError, type PervasiveNode, type Price } from 'pervasive-link'
import * as odd from './odd/index.js'
import * as shop from './shop/index.js'

interface Order {
  do: string
  name: string
  dir?: string
  peers: string[]
  policy: string
  provider: string
  timeout: number
  take?: number
  maxPrice?: Price
  input: unknown
  output: unknown
  receipt: string
  car: Uint8Array
  offer: shop.TypedOffer
  schema: number
  values: unknown[]
}

let counting = 0
const provider: shop.Provider = {
  entryEcho: (entry) => entry,
  textShout(text) {
    if (text === 'crash') throw new Error('out of stock')
    if (text === 'reject') throw new PervasiveError('INVALID_INPUT', 'not that')
    return text.toUpperCase()
  },
  textGuard: (_text, task) => task.requester,
  bytesReverse: async (bytes) => bytes.toReversed(),
  anyEcho: (part) => part,
  async *numbersCount({ to }, task) {
    counting++
    try {
      task.progress(0.5, 'counting')
      for (let number = 0; number < to; number++) yield { number }
    } finally {
      counting--
    }
  },
  textFill: (sizes) => sizes.map((size) => 'a'.repeat(size % 3) + '€'.repeat(size / 3))
}

let node: PervasiveNode
let serving: shop.Serving
const camel = (name: string) => name.replace(/\.(.)/, (_, letter) => letter.toUpperCase())
const contractOf = ({ name }: Order): shop.Contract => Object(shop.contracts)[`${camel(name)}Contract`]
const nodeOf = ({ dir }: Order) => (dir === 'embedded' ? node : new shop.Daemon(dir))

const ACTIONS: Record<string, (order: Order) => unknown> = {
  async start({ peers }) {
    node = await createNode({ peers })
    return node.did
  },
  label: ({ policy }) => node.policy.add(policy, { label: 'house-rules' }),
  serve: async () => void (serving = await shop.serve(node, provider)),
  stop: () => serving.stop(),
  counting: () => counting,
  describe: () => shop.contracts.entryEchoContract.description,
  async call(order) {
    const { name, input, provider, maxPrice, timeout, take } = order
    const options: shop.CallOptions = { provider, timeout, ...(maxPrice && { maxPrice }) }
    const result: shop.Result<unknown> | shop.Stream<unknown> = await Object(new shop.Client(nodeOf(order)))[
      camel(name)
    ](input, options)
    const chunks = []
    for await (const chunk of 'output' in result ? [] : result) {
      if (chunks.push(chunk) === take) return { chunks }
    }
    const { cid = '', trace = '' } = result.receipt ?? {}
    const held = 'output' in result ? { output: result.output } : { chunks }
    return { ...held, receipt: cid, car: await nodeOf(order).exportTrace(trace) }
  },
  async check(order) {
    const contract = order.dir
      ? await shop.resolve(nodeOf(order), contractOf(order), { provider: order.provider })
      : contractOf(order)
    return (await shop.checkReceipt(contract, order.car, order)).cid
  },
  judge: (order) => shop.checkOffer(contractOf(order), order.offer, order),
  validate({ schema, values }) {
    const validator: shop.Contract['input'] = Object(odd.contracts)[`case${schema}Validator`]
    const verdict = (value: unknown) =>
      validator.validate(value).then(
        (copy) => ({ value: copy }),
        (error) => ({ fault: error.message })
      )
    return Promise.all(values.map(verdict))
  }
}

function revive(_key: string, value: { $bytes?: string; $digits?: string } | null) {
  if (value?.$digits !== undefined) return BigInt(value.$digits)
  return value?.$bytes === undefined ? value : Buffer.from(value.$bytes, 'base64')
}

function plain(this: Record<string, unknown>, key: string, value: unknown) {
  const given = this[key]
  return given instanceof Uint8Array ? { $bytes: Buffer.from(given).toString('base64') } : value
}

for await (const line of createInterface(process.stdin)) {
  const order: Order = JSON.parse(line, revive)
  try {
    console.log(JSON.stringify({ result: await ACTIONS[order.do]?.(order) }, plain))
  } catch (error) {
    if (!(error instanceof PervasiveError)) throw error
    console.log(JSON.stringify({ error: { code: error.code, message: error.message } }))
  }
}
process.exit()
