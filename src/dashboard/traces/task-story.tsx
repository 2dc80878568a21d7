import type { ComponentChildren, JSX } from 'preact'
import { counted, price } from '../format.js'
import { Decisions, ReceiptFacts } from '../parts/receipt.js'
import { lookOf, Score, type Tone } from '../parts/state.js'
import { Agent, Id, Text, Time } from '../parts/text.js'
import { linkTo } from '../place.js'
import type { Task } from '../shapes.js'

type Choice = NonNullable<Task['choice']>

const ENDINGS: Partial<Record<Task['status'], string>> = {
  open: 'No end is on record yet.',
  refused: 'The provider refused the task.',
  unknown: 'The requester could not learn how it ended.'
}

/** One task, from its Intent to its Receipt. */
export function TaskStory({ task }: { task: Task }): JSX.Element {
  const { requester, provider, capability, choice, receipt, denied, error } = task
  return (
    <ol class="story">
      <Stage name="Intent">
        <p>
          <Agent did={requester} /> asked for{' '}
          <a href={linkTo('catalog', capability.cid)}>
            <Text>{capability.name}</Text> <Text>{capability.version}</Text>
          </a>
          .
        </p>
      </Stage>
      <Stage name={choice && choice.bids.length > 1 ? `${choice.bids.length} Offers` : 'Offer'}>
        {choice ? (
          <Bids choice={choice} />
        ) : (
          <p>
            <Agent did={provider} /> offered it: <Text>{price(task.price)}</Text>. This log records no
            comparison with other Offers.
          </p>
        )}
      </Stage>
      <Stage name="Task" at={task.time}>
        <p>
          <Id id={task.id} what="the task's id" /> went to <Agent did={provider} />.
          {task.payloads === 'withheld' && ' Its data is not on this node.'}
        </p>
      </Stage>
      {receipt && receipt.decisions.length > 0 && (
        <Stage
          name={counted(receipt.decisions.length, 'policy decision')}
          tone={receipt.decisions.some(({ result }) => result === 'deny') ? 'bad' : undefined}
        >
          <Decisions decisions={receipt.decisions} />
        </Stage>
      )}
      <Stage name={receipt ? 'Receipt' : 'No receipt'} at={receipt?.ended} tone={lookOf(task.status).tone}>
        {receipt ? (
          <ReceiptFacts receipt={receipt} />
        ) : (
          <p>
            {ENDINGS[task.status]} <code>{error && <Text>{error}</Text>}</code>
          </p>
        )}
      </Stage>
      {denied && (
        <Stage name="The requester refused the output" tone="bad">
          <Decisions decisions={denied} />
        </Stage>
      )}
    </ol>
  )
}

function Stage(props: { name: string; at?: string; tone?: Tone; children: ComponentChildren }): JSX.Element {
  const { name, at, tone, children } = props
  return (
    <li>
      <i class={`dot ${tone ?? 'plain'}`} />
      <header>
        <h3>{name}</h3>
        {at !== undefined && <Time at={at} />}
      </header>
      {children}
    </li>
  )
}

function Bids({ choice }: { choice: Choice }): JSX.Element {
  const criteria = Object.keys(choice.weights)
  return (
    <>
      <p>
        <Text>{whyItWon(choice)}</Text>
      </p>
      <ul class="bids" aria-label="Offers">
        {choice.bids.map(({ offer, provider, chosen, score, scores, price: asked }) => (
          <li key={offer} class={chosen ? 'chosen' : undefined}>
            <span>
              <Agent did={provider} /> {chosen && <span class="tag busy">Chosen</span>}
            </span>
            <Score value={score} />
            <small>
              <Text>{price(asked)}</Text>
            </small>
            <small>
              <Text>{criteria.map((name) => `${name} ${(scores[name] ?? 0).toFixed(2)}`).join(' · ')}</Text>
            </small>
          </li>
        ))}
      </ul>
    </>
  )
}

function whyItWon({ weights, bids }: Choice): string {
  const winner = bids.find(({ chosen }) => chosen)
  const rival = bids.find(({ chosen }) => !chosen)
  if (winner === undefined || rival === undefined) return 'It was the only Offer that was weighed.'
  const weighed = Object.entries(weights)
  const how = `Weights: ${weighed.map(([name, weight]) => `${name} ${Math.round(100 * weight)}%`).join(', ')}.`
  if (winner.score < rival.score) return `The requester took it although another scored higher. ${how}`
  if (winner.score === rival.score) return `It tied for the best score. ${how}`
  const lead = ([name, weight]: [string, number]): number =>
    weight * ((winner.scores[name] ?? 0) - (rival.scores[name] ?? 0))
  const [[decisive] = ['score']] = weighed.toSorted((one, other) => lead(other) - lead(one))
  return `The winner led on ${decisive}, and scored ${winner.score.toFixed(2)} against ${rival.score.toFixed(2)}. ${how}`
}
