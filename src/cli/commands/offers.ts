import type { Command } from 'commander'
import type { ScoredOffer } from '../../exchange/options.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeChoice, explainRanking } from '../descriptions.js'
import { type ChoiceFlags, duration, notEmpty, size, withChoice } from '../values.js'

export function define(program: Command): void {
  withChoice(
    addCommand(program, 'offers', 'ask for bids, and show their scores and why the first wins', [
      'offers text.summarize',
      'offers text.summarize --optimize price:0.3,latency:0.7 --max-price 2',
      'offers video.encode --provider anyone --broadcast --input-size 700MB'
    ])
  )
    .argument('<name>', "a name, a signature, or a contract's CID or label", notEmpty)
    .option('--input-size <size>', 'how large the input will be, for providers that quote by it', size)
    .option('--timeout <time>', 'how long to look for a provider (default: 10s)', duration)
    .action(action(offers))
}

async function offers(
  session: Session,
  { policy: policies, ...options }: ChoiceFlags & { inputSize?: number; timeout?: number },
  target: string
): Promise<void> {
  const result = await new Client(session).json<{ offers: ScoredOffer[]; weights: Record<string, number> }>({
    path: '/v1/offers',
    body: { target, policies, ...options }
  })
  const reason = explainRanking(result.weights, result.offers)
  await session.out.result({ ...result, reason }, () => [...describeChoice({ bids: result.offers }), reason])
  for (const { capability, provider } of result.offers.slice(0, 1))
    session.out.note(`Next: ${session.suggest('call', capability.name, 'VALUE', '--provider', provider)}`)
}
