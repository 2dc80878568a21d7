import type { CID } from 'multiformats/cid'
import type { Listing } from '../../discovery/listing.js'
import type { RateLimit } from '../../network/rate-limit.js'
import { checkOptions, invalidArgument, timeOf, wholeNumber } from '../../objects/arguments.js'
import { Bell } from '../../objects/bell.js'
import { encodeBlock } from '../../objects/block.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import type { Capability, Price } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { OneAtATime } from '../../objects/one-at-a-time.js'
import { FREE, toPrice, withinPrice } from '../../objects/price.js'
import { shaped } from '../../objects/shape.js'
import { contractOf } from '../../schema/contract.js'
import { type Form, formsOf } from '../../schema/forms.js'
import { type Context, FEATURES } from '../context.js'
import type { ProvideOptions, Task } from '../options.js'
import type { Policies } from '../policy/policies.js'
import { Ports } from '../ports.js'
import { admissionOf, rateOf } from './admission.js'
import { Slots } from './slots.js'

export type AnyHandler = (input: never, task: Task) => unknown

/** A capability that this node serves. */
export interface Service {
  cid: CID
  contract: Capability
  options: ProvideOptions
  handler: AnyHandler
  input: Ports
  output: Ports
  price: Price
  reserve: Price | undefined
  maxInputSize: number
  slots: Slots
  rate: RateLimit | undefined
  allows(requester: string): boolean
}

// prettier-ignore
const OPTIONS = [
  'name', 'version', 'description', 'input', 'output', 'idempotent', 'sideEffects', 'tags', 'price', 'reserve',
  'quote', 'negotiate', 'slo', 'features', 'deprecated', 'allow', 'concurrency', 'streamInput', 'maxInputSize', 'code',
  'rateLimit', 'policies', 'signature', 'resumable'
] satisfies (keyof ProvideOptions)[]

export class Services {
  /** Rings after each capability that is provided. */
  readonly changed = new Bell()
  readonly #byContract = new Map<string, Service>()
  /** Changes take turns, so that the adverts always end up as the last call left them. */
  readonly #changes = new OneAtATime()

  constructor(
    private readonly context: Pick<Context, 'notary' | 'files' | 'discovery' | 'beliefs' | 'logger'> & {
      policies: Policies
    }
  ) {
    context.policies.onChange(() => void this.#changes.run(() => this.#followPolicies()))
  }

  get(contract: CID): Service | undefined {
    return this.#byContract.get(contract.toString())
  }

  provide(options: ProvideOptions, handler: AnyHandler): Promise<Listing> {
    return this.#changes.run(() => this.#provide(options, handler))
  }

  withdraw(capability: string): Promise<void> {
    return this.#changes.run(async () => {
      const services = [...this.#byContract.values()]
      const byName = services.filter(({ contract }) => contract.name === capability)
      const cid = byName.length > 0 ? undefined : this.context.discovery.contractCid(String(capability))
      const named = cid === undefined ? byName : services.filter((service) => service.cid.equals(cid))
      if (named.length === 0)
        throw new PervasiveError('NOT_FOUND', `This node does not provide ${JSON.stringify(capability)}`)
      for (const service of named) await this.#remove(service)
    })
  }

  async #provide(options: ProvideOptions, handler: AnyHandler): Promise<Listing> {
    checkOptions('provide', options, OPTIONS)
    const forms = {
      input: formsOf(options.input ?? 'text/plain', 'input'),
      output: formsOf(options.output ?? 'text/plain', 'output')
    }
    const service = await this.#build(options, handler, forms)
    const { cid, contract, price, reserve } = service
    const { tags = [], features = [], slo, deprecated, quote, negotiate, allow } = options
    if (!Array.isArray(features)) throw invalidArgument('features must be a list of strings')
    const earlier = [...this.#byContract.values()].find(
      ({ contract: { name, version } }) => name === contract.name && version === contract.version
    )
    const listing = await this.#swap(earlier, service, () =>
      this.context.discovery.advertise({
        contract,
        schemas: [...forms.input, ...forms.output].flatMap(({ schema }) => schema ?? []),
        price,
        slo,
        tags,
        features: [
          ...features,
          ...((reserve ?? negotiate) ? [FEATURES.negotiable] : []),
          ...(quote ? [FEATURES.quoted] : [])
        ],
        deprecated: deprecated && {
          successor: deprecated.successor,
          sunset: timeOf('deprecated.sunset', deprecated.sunset)
        },
        unlisted: allow?.length === 0
      })
    )
    if (earlier !== undefined && !earlier.cid.equals(cid)) await this.#remove(earlier)
    this.changed.ring()
    return listing
  }

  /** A contract names its policies by CID, so one whose policy is superseded gives way to a new contract. */
  async #followPolicies(): Promise<void> {
    const { policies, logger } = this.context
    for (const { contract, options, handler } of Array.from(this.#byContract.values())) {
      try {
        const current = await policies.named(contract.policy_requirements.map(String))
        const names = current.map(({ cid }) => cid.toString()).sort()
        if (String(names) !== String(contract.policy_requirements))
          await this.#provide({ ...options, policies: names }, handler)
      } catch (error) {
        logger.warn(
          { capability: contract.name, error: messageOf(error) },
          'A capability denies every task until it is provided again'
        )
      }
    }
  }

  /** The service is in place before its advert goes out, and the earlier one is back if that fails. */
  async #swap(
    earlier: Service | undefined,
    service: Service,
    advertise: () => Promise<Listing>
  ): Promise<Listing> {
    this.#byContract.set(service.cid.toString(), service)
    try {
      const listing = await advertise()
      // Tasks that are still running count against the new limit.
      if (earlier !== undefined) service.slots = Object.assign(earlier.slots, { limit: service.slots.limit })
      return listing
    } catch (error) {
      this.#byContract.delete(service.cid.toString())
      if (earlier !== undefined) this.#byContract.set(earlier.cid.toString(), earlier)
      throw error
    }
  }

  async #remove({ cid }: Service): Promise<void> {
    this.#byContract.delete(cid.toString())
    await this.context.discovery.withdraw(cid)
  }

  async #build(
    options: ProvideOptions,
    handler: AnyHandler,
    forms: Record<'input' | 'output', Form[]>
  ): Promise<Service> {
    const { notary, files, policies } = this.context
    const { allow = 'anyone', concurrency, streamInput, maxInputSize, code } = options
    if (typeof handler !== 'function')
      throw invalidArgument('provide takes a handler function as its second argument')
    if (typeof code === 'string') shaped('CodeHash', code, 'INVALID_ARGUMENT', 'code')
    const required = (await policies.named(options.policies ?? [])).map(({ cid }) => cid)
    const contract = contractOf(options, forms, required)
    const price = options.price === undefined ? FREE : toPrice(options.price)
    const reserve = options.reserve === undefined ? undefined : toPrice(options.reserve, price.unit)
    if (reserve !== undefined && options.quote === undefined && !withinPrice(reserve, price)) {
      throw invalidArgument('reserve must be in the unit of price, and no more than it')
    }
    const largest = streamInput === true ? LIMITS.fileBytes : LIMITS.loadedBytes
    return {
      cid: encodeBlock(contract).cid,
      contract,
      options,
      handler,
      input: await Ports.of('input', forms.input, files),
      output: await Ports.of('output', forms.output, files),
      price,
      reserve,
      maxInputSize: wholeNumber(
        'maxInputSize',
        maxInputSize ?? Math.min(largest, LIMITS.transferBytes),
        0,
        largest
      ),
      slots: new Slots(
        concurrency === undefined ? undefined : wholeNumber('concurrency', concurrency, 1, LIMITS.offerTasks),
        notary.now
      ),
      rate: options.rateLimit && rateOf(options.rateLimit),
      allows: admissionOf(this.context, allow)
    }
  }
}
