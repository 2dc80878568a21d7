import type { JSX } from 'preact'
import { between, counted, price, sentence, size } from '../format.js'
import type { Decision, Receipt } from '../shapes.js'
import { Facts } from './layout.js'
import { State } from './state.js'
import { Agent, Id, Text } from './text.js'

export const STAGES = { pre: 'before the task', run: 'while it runs', post: 'on the result' }

export function ReceiptFacts({ receipt }: { receipt: Receipt }): JSX.Element {
  const { cid, provider, started, ended, metrics, chunks, error, code } = receipt
  const streamed = chunks === undefined ? '' : `, as ${counted(chunks, 'chunk')}`
  return (
    <Facts
      of={{
        Receipt: <Id id={cid} what="the receipt's CID" />,
        'Signed by': <Agent did={provider} what="the provider's DID" />,
        Error: error && <Text>{error}</Text>,
        Price: <Text>{price(receipt.price)}</Text>,
        Took: between(started, ended),
        Data: `${size(metrics.inputSize)} in, ${size(metrics.outputSize)} out${streamed}`,
        Program: code && <Id id={code} what="the program's hash" />
      }}
    />
  )
}

/** Those that did not pass come first. */
export function Decisions({ decisions }: { decisions: Decision[] }): JSX.Element {
  const ordered = decisions.toSorted((one, other) => +(one.result === 'pass') - +(other.result === 'pass'))
  return (
    <ul class="decisions">
      {ordered.map(({ policy, rule, stage, result, reason }, index) => (
        <li key={index}>
          <State is={result} />
          <div>
            <span class="name">
              <Text>{rule}</Text>
            </span>
            <p class="hint">
              {sentence(STAGES[stage])} · <Id id={policy} />
            </p>
            {reason !== undefined && (
              <p>
                <Text>{reason}</Text>
              </p>
            )}
          </div>
        </li>
      ))}
    </ul>
  )
}
