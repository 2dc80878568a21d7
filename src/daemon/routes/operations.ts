import { OPERATIONS_LIMITS } from '../../objects/limits.js'
import { json } from '../replies.js'
import { TIME } from '../response-shapes.js'
import { jsonBody, type Reply, route } from '../route.js'
import { choice, closed, flag, integer, list, number, open, text } from '../shape.js'

const PROMETHEUS: Reply<string> = {
  type: 'text/plain',
  send: (result, context) =>
    context.body(result, 200, { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8' })
}

const COUNTS = { calls: integer(), errors: integer('The calls that did not complete.') }
const LATENCY = { p50: number('Milliseconds.'), p95: number('Milliseconds.') }

export const OPERATION_ROUTES = [
  route({
    id: 'getReadiness',
    method: 'GET',
    path: '/readyz',
    summary:
      'Answers 200 while the daemon takes work, and 503 while it starts or stops, or after its store has failed',
    public: true,
    failure: 503,
    reply: json(open({ status: choice(['ready']) })),
    handle({ callers, monitor }) {
      callers.checkOpen()
      monitor.checkStore()
      return { status: 'ready' as const }
    }
  }),
  route({
    id: 'getMetrics',
    method: 'GET',
    path: '/metrics',
    summary: 'Metrics in the text format of Prometheus',
    reply: PROMETHEUS,
    handle: ({ node, monitor }) => monitor.scrape(node.status())
  }),
  route({
    id: 'getActivity',
    method: 'GET',
    path: '/v1/activity',
    summary: 'The tasks that ended here in the last ten minutes: counts, latency and errors',
    reply: json(
      open({
        since: TIME,
        step: integer('The milliseconds that a point of `series` covers.'),
        total: open(COUNTS, LATENCY),
        series: list(open({ time: TIME, ...COUNTS }, LATENCY), 'Oldest first.'),
        errors: list(open({ code: text(), count: integer() }), 'Commonest first.')
      })
    ),
    handle: ({ monitor }) => monitor.activity.view(Date.now())
  }),
  route({
    id: 'createSignInLink',
    method: 'POST',
    path: '/v1/sign-in/link',
    summary: 'Makes a link that signs one browser in to the dashboard',
    reply: json(open({ url: text(), expires: TIME })),
    handle: ({ signIns, api }) => signIns.link(api)
  }),
  route({
    id: 'signIn',
    method: 'POST',
    path: '/v1/sign-in',
    summary: "Trades a link's code for a token that can read, call, approve and reject",
    public: true,
    body: jsonBody(closed({ code: text() }), OPERATIONS_LIMITS.signInBytes),
    reply: json(open({ token: text(), expires: TIME })),
    handle: ({ signIns }, { body }) => signIns.redeem(body.code)
  }),
  route({
    id: 'signOut',
    method: 'POST',
    path: '/v1/sign-out',
    summary: "Ends the browser's sign-in that sends this",
    reply: json(open({ signedOut: flag() })),
    handle: ({ signIns }, { bearer }) => ({ signedOut: signIns.signOut(bearer) })
  })
]
