import type { ComponentChildren, JSX } from 'preact'
import { useState } from 'preact/hooks'
import { price, shortId } from '../format.js'
import { Field } from '../parts/controls.js'
import { Panel } from '../parts/layout.js'
import { spelt, Text } from '../parts/text.js'
import { useSession } from '../session.js'
import type { Contract, Match, Port } from '../shapes.js'
import { CallOutcome } from './call-outcome.js'
import { useCall } from './calling.js'
import { useInput } from './input.js'
import { rankedPrices } from './listings.js'

export function CallForm({ contract, adverts }: { contract: Contract; adverts?: Match[] }): JSX.Element {
  const self = useSession().status?.did
  const calling = useCall()
  const [alternative, setAlternative] = useState(0)
  const [provider, setProvider] = useState('')
  const ports = contract.io.input
  const isBusy = calling.call?.state === 'running' || calling.call?.state === 'input-required'
  // No Offer may cost more than the page shows.
  const candidates = adverts?.filter((advert) => provider === '' || advert.provider === provider) ?? []
  const maxPrice = rankedPrices(candidates)?.at(-1)
  const isReady = !isBusy && maxPrice !== undefined

  return (
    <>
      <Panel title="Try it">
        {ports.length > 1 && (
          <Field label="Input type">
            {(control) => (
              <select
                {...control}
                value={alternative}
                onChange={(event) => setAlternative(event.currentTarget.selectedIndex)}
              >
                {ports.map(({ type }, index) => (
                  <option key={index} value={index}>
                    {spelt(type)}
                  </option>
                ))}
              </select>
            )}
          </Field>
        )}
        <InputForm
          key={alternative}
          port={ports[alternative] ?? { type: 'text/plain' }}
          onInput={(input) => {
            if (isReady)
              calling.start({
                target: { capability: contract.cid },
                provider: provider || undefined,
                maxPrice,
                ...input
              })
          }}
        >
          <Field
            label="Provider"
            hint={
              provider === ''
                ? 'The input goes only to this machine, to a trusted node, or to a fellow member.'
                : 'The input goes to this provider, whether or not it is trusted.'
            }
          >
            {(control) => (
              <select
                {...control}
                value={provider}
                onChange={(event) => setProvider(event.currentTarget.value)}
              >
                <option value="">The best Offer</option>
                {adverts?.map(({ provider: did, price: asked }) => (
                  <option key={did} value={did}>
                    {did === self ? 'This node' : shortId(did)} · {spelt(price(asked))}
                  </option>
                ))}
              </select>
            )}
          </Field>
          <div class="actions">
            <button class="primary" aria-disabled={!isReady}>
              Call
            </button>
            {isBusy && (
              <button type="button" onClick={calling.cancel}>
                Cancel
              </button>
            )}
            <span class="hint">
              {maxPrice ? (
                <Text>
                  {price(maxPrice) === 'Free' ? 'It is free.' : `It costs at most ${price(maxPrice)}.`}
                </Text>
              ) : candidates.length > 0 ? (
                'The prices are in several units, so choose a provider.'
              ) : (
                'Waiting for a provider.'
              )}
            </span>
          </div>
        </InputForm>
      </Panel>
      {calling.call && <CallOutcome call={calling.call} onReply={calling.reply} />}
    </>
  )
}

function InputForm(props: {
  port: Port
  onInput(input: object): void
  children: ComponentChildren
}): JSX.Element {
  const { controls, read } = useInput(props.port)
  async function submit(form: HTMLFormElement): Promise<void> {
    const input = await read()
    if (input) props.onInput(input)
    else requestAnimationFrame(() => form.querySelector<HTMLElement>('[aria-invalid]')?.focus())
  }
  return (
    <form
      class="stack"
      onSubmit={(event) => {
        event.preventDefault()
        void submit(event.currentTarget)
      }}
    >
      {controls}
      {props.children}
    </form>
  )
}
