import { toWeights } from '../../exchange/requester/scoring.js'
import { takeInput } from '../call-input.js'
import { toJsonResult } from '../call-output.js'
import { json } from '../replies.js'
import { CHOICE, INPUT, PRICE, QUERY, TASK_OPTIONS, TIMEOUT } from '../request-shapes.js'
import { OFFER, RESULT, SCORED_OFFER, WEIGHTS } from '../response-shapes.js'
import { inputBody, jsonBody, route } from '../route.js'
import { closed, integer, list, open, text } from '../shape.js'

const OFFER_CID = closed({ cid: text('The CID of an Offer that this daemon gathered.') })

export const OFFER_ROUTES = [
  route({
    id: 'gatherOffers',
    method: 'POST',
    path: '/v1/offers',
    summary: 'Sends an Intent, and gives the Offers, best first',
    body: jsonBody(
      closed(
        { target: QUERY },
        { ...CHOICE, timeout: TIMEOUT, inputSize: integer('Bytes, for providers that quote by it.') }
      )
    ),
    reply: json(open({ offers: list(SCORED_OFFER), weights: WEIGHTS })),
    handle: async ({ node }, { body: { target, ...options }, signal }) => ({
      offers: await node.offers(target, { ...options, signal }),
      weights: toWeights(options.optimize)
    })
  }),
  route({
    id: 'counterOffer',
    method: 'POST',
    path: '/v1/offers/{cid}/counter',
    summary: "Bids a price, and gives the provider's new Offer, which replaces this one",
    parameters: OFFER_CID,
    body: jsonBody(closed({ price: PRICE })),
    reply: json(OFFER),
    handle: ({ node }, { parameters, body }) => node.counter(parameters.cid, body.price)
  }),
  route({
    id: 'acceptOffer',
    method: 'POST',
    path: '/v1/offers/{cid}/accept',
    summary: 'Runs a task under this Offer and no other. Closing the connection cancels the task',
    work: 'starts',
    parameters: OFFER_CID,
    body: inputBody(closed({}, { ...INPUT, ...TASK_OPTIONS })),
    reply: json(RESULT),
    async handle({ node }, { parameters, body, signal }) {
      const [input, options] = await takeInput(node, body)
      return toJsonResult(await node.accept(parameters.cid, input, { ...options, signal }))
    }
  }),
  route({
    id: 'declineOffer',
    method: 'POST',
    path: '/v1/offers/{cid}/decline',
    summary: 'Walks away from an Offer',
    parameters: OFFER_CID,
    reply: json(open({ declined: text() })),
    handle: ({ node }, { parameters: { cid } }) => node.decline(cid).then(() => ({ declined: cid }))
  })
]
