import type { RunView } from '../../workflow/engine/views.js'
import { toJsonResult } from '../call-output.js'
import { json, lines } from '../replies.js'
import { PAGE_FILTER, TASK_OPTIONS } from '../request-shapes.js'
import { NEXT, RECEIPT, RESULT } from '../response-shapes.js'
import { inputBody, jsonBody, type Route, route } from '../route.js'
import { closed, list, open, text } from '../shape.js'
import { JOB, RUN, RUN_EVENT, RUN_SUMMARY } from '../workflows/shapes.js'

export interface RunEvent {
  event: 'run'
  run: RunView
}

const ID = { id: text("The run's id, which is a CID.") }

export const RUN_ROUTES = [
  route({
    id: 'startRun',
    method: 'POST',
    path: '/v1/runs',
    summary: 'Starts a run that outlives the connection and this daemon, and gives its id',
    work: 'starts',
    body: inputBody(closed({}, { ...JOB, trace: TASK_OPTIONS.trace })),
    reply: json(open({ run: ID.id })),
    handle: async ({ workflows }, { body, signal }) => ({
      run: await (await workflows.desk()).start(body, signal)
    })
  }),
  route({
    id: 'listRuns',
    method: 'GET',
    path: '/v1/runs',
    summary: 'The runs of this node, newest first',
    parameters: closed(
      {},
      { name: text('Only those of this workflow.'), limit: PAGE_FILTER.limit, cursor: PAGE_FILTER.cursor }
    ),
    reply: json(open({ runs: list(RUN_SUMMARY) }, { next: NEXT })),
    handle: async ({ workflows }, { parameters }) => (await workflows.desk()).engine.runs(parameters)
  }),
  route({
    id: 'watchRuns',
    method: 'GET',
    path: '/v1/runs/watch',
    summary: 'Streams every run that is under way, and then each change. A slow reader gets the latest state',
    reply: lines(RUN_EVENT),
    handle: async ({ workflows }, { signal }) =>
      eventsOf((await workflows.desk()).engine.watch(undefined, { signal }))
  }),
  route({
    id: 'getRun',
    method: 'GET',
    path: '/v1/runs/{id}',
    summary: 'How a run and each of its steps stand',
    parameters: closed(ID),
    reply: json(RUN),
    handle: async ({ workflows }, { parameters: { id } }) => (await workflows.desk()).engine.view(id)
  }),
  route({
    id: 'watchRun',
    method: 'GET',
    path: '/v1/runs/{id}/watch',
    summary:
      'Streams a run as it is now, and then each change up to its end. Closing the connection ends only the wait',
    parameters: closed(ID),
    reply: lines(RUN_EVENT),
    async handle({ workflows }, { parameters: { id }, signal }) {
      const { engine } = await workflows.desk()
      // So an unknown id gets a status of its own.
      await engine.view(id)
      return eventsOf(engine.watch(id, { signal }))
    }
  }),
  route({
    id: 'getRunResult',
    method: 'GET',
    path: '/v1/runs/{id}/result',
    summary: "Waits for a run's output and final Receipt. Closing the connection ends only the wait",
    parameters: closed(ID),
    reply: json(RESULT),
    handle: async ({ workflows }, { parameters: { id }, signal }) =>
      toJsonResult(await (await workflows.desk()).engine.result(id, { signal }))
  }),
  route({
    id: 'cancelRun',
    method: 'POST',
    path: '/v1/runs/{id}/cancel',
    summary: 'Cancels a run and its open tasks, and gives how it ended',
    parameters: closed(ID),
    reply: json(RUN),
    handle: async ({ workflows }, { parameters: { id } }) => (await workflows.desk()).engine.cancel(id)
  }),
  decisionRoute('approve', 'Lets a waiting step pass. The decision is signed and logged'),
  decisionRoute('reject', 'Fails a waiting step. The decision is signed and logged')
]

function decisionRoute(verb: 'approve' | 'reject', summary: string): Route {
  return route({
    id: `${verb}Step`,
    method: 'POST',
    path: `/v1/runs/{id}/${verb}`,
    summary,
    parameters: closed(ID),
    body: jsonBody(
      closed(
        {},
        {
          step: text('Needed only where several wait.'),
          by: text("Who decided, in the operator's words. The signature is the node's."),
          reason: text()
        }
      )
    ),
    reply: json(open({ step: text(), receipt: RECEIPT })),
    handle: async ({ workflows }, { parameters: { id }, body }) =>
      (await workflows.desk()).engine.decide(id, { ...body, approved: verb === 'approve' })
  })
}

async function* eventsOf(views: AsyncIterable<RunView>): AsyncGenerator<RunEvent> {
  for await (const run of views) yield { event: 'run', run }
}
