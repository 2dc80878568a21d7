// Evidence files for counters, questions and cancellations.
import {
  envelope,
  evidence,
  merge,
  provider,
  requester,
  stranger,
  task,
  text,
  TIME,
  TRACE
} from './forge.mjs'

const plain = task()
const { advert, intent, offer, start } = plain
const second = task({ start: { body: { ordinal: 1 } } }).start
const of = (changes) => evidence(task(changes).envelopes)
const querying = (query) => ({ intent: { body: { query } } })
const priced = (amount) => ({ body: { price: { amount } } })

function countered({ by = requester, ...changes } = {}, earlier = [offer]) {
  const fields = {
    type: 'Negotiate',
    audience: provider.did,
    expiry: TIME + 30_000,
    links: { offer: earlier.at(-1).cid },
    body: { action: 'counter', price: { amount: '2', unit: 'credit' } }
  }
  const counter = envelope(by, merge(fields, changes))
  const agreed = task({ offer: { ...priced('2'), links: { counter: counter.cid } }, receipt: priced('2') })
  return evidence([advert, intent, ...earlier, counter, agreed.offer, agreed.start, agreed.receipt])
}
const otherTerms = task({ intent: { body: { tasks: 20 } } })

const word = (type, [from, to], fields, { by = from, ...changes } = {}) =>
  envelope(
    by,
    merge(
      merge({ type, audience: to.did, trace: TRACE, links: { task: start.cid }, body: {} }, fields),
      changes
    )
  )
const [asked, answered] = [text('Louder?'), text('Yes.')]

function questioned(changes = {}, ...more) {
  const question = word(
    'TaskProgress',
    [provider, requester],
    { body: { question: asked.cid } },
    changes.question
  )
  const fields = { links: { question: question.cid }, body: { input: answered.cid } }
  const reply = word('TaskReply', [requester, provider], fields, changes.reply)
  const { receipt } = task({ receipt: { links: { replies: [reply.cid] } } })
  return evidence([advert, intent, offer, start, question, reply, receipt, asked, answered, ...more])
}
const ofSecond = { links: { task: second.cid } }

const detail = text('It was called off.')
const cancelled = (changes) =>
  evidence([
    ...task({
      receipt: {
        body: {
          status: 'cancelled',
          output: undefined,
          error: { code: 'CANCELLED', detail: detail.cid },
          metrics: { outputSize: 0 }
        }
      }
    }).envelopes,
    word('TaskCancel', [requester, provider], {}, changes),
    detail
  ])

const features = { body: { features: ['fast', 'exact'] } }
const terms = {
  capability: plain.capability,
  providers: [provider.did],
  features: ['exact', 'fast'],
  maxPrice: { amount: '10', unit: 'credit' }
}
const inEuros = querying({ maxPrice: { amount: '10', unit: 'EUR' } })
const falseParent = { links: { parent: offer.cid }, body: { depth: 1 } }

export const valid = [
  ['a task under a counter', countered(), ['completed']],
  ['a question and its reply', questioned(), ['completed']],
  ['a cancelled task, with its error text', cancelled(), ['cancelled']],
  [
    'an Offer within every term of its Intent',
    of({ ...querying(terms), advert: features, offer: features }),
    ['completed']
  ],
  [
    'a price of zero is within a limit in any unit',
    of({ ...inEuros, offer: priced('0'), receipt: priced('0') }),
    ['completed']
  ],
  [
    'one ordinal under two parents',
    evidence([...plain.envelopes, task({ start: falseParent }).start]),
    ['completed', 'open']
  ],
  [
    'an extract of two traces',
    evidence([...plain.envelopes, task({ start: { trace: 'f'.repeat(32), body: { ordinal: 1 } } }).start], {
      trace: undefined,
      body: { scope: 'extract' }
    }),
    ['completed', 'open']
  ]
]

export const invalid = {
  'the provider is not one that the Intent names': of(querying({ providers: [stranger.did] })),
  "the price is in another unit than the Intent's limit": of(inEuros),
  'the Offer has a feature that its advert lacks': of({
    ...querying({ features: ['fast', 'exact'] }),
    offer: features
  }),
  'the Offer has a feature that the Intent does not ask for': of({ advert: features, offer: features }),
  'the Offer has a trace': of({ offer: { trace: TRACE } }),
  'the Intent has a trace': of({ intent: { trace: TRACE } }),
  'the advert has a trace': of({ advert: { trace: TRACE } }),
  "the deadline is before the task's time": of({ start: { body: { deadline: TIME - 1 } } }),
  'a task has a parent and no depth': of({ start: { links: falseParent.links } }),
  'a task has a depth and no parent': of({ start: { body: falseParent.body } }),
  'a completed receipt has an error': of({ receipt: { body: { error: { code: 'TASK_FAILED' } } } }),
  'a counter is signed by a stranger': countered({ by: stranger }),
  'a counter has a trace': countered({ trace: TRACE }),
  'a counter is to an Offer on another Intent': countered({}, [otherTerms.intent, otherTerms.offer]),
  'a question is signed by a stranger': questioned({ question: { by: stranger } }),
  'a reply is signed by a stranger': questioned({ reply: { by: stranger } }),
  'a reply is addressed to a stranger': questioned({ reply: { audience: stranger.did } }),
  "a reply answers another task's question": questioned({ question: ofSecond }, second),
  "the receipt links another task's reply": questioned({ question: ofSecond, reply: ofSecond }, second),
  'a TaskCancel is signed by a stranger': cancelled({ by: stranger })
}
