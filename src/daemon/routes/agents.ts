import type { PervasiveNode } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { PervasiveError } from '../../objects/errors.js'
import { AGENT_EVENT, AGENT_TERMS, TASK_ID } from '../agents/shapes.js'
import { takeInput } from '../call-input.js'
import { toJsonResult } from '../call-output.js'
import { withContract } from '../named-contract.js'
import { json, lines } from '../replies.js'
import { CHOICE, CONVERSATION, ENCODING, INPUT, QUERY, TIMEOUT } from '../request-shapes.js'
import { RECEIPT, RESULT } from '../response-shapes.js'
import { inputBody, jsonBody, route } from '../route.js'
import { anything, choice, closed, number, open, text, titled, type ValueOf } from '../shape.js'

const TASK = closed({ id: TASK_ID })
const TAKEN = json(open({}))
const ENDED = json(open({ receipt: RECEIPT }))

const OUTPUT = titled(
  'Output',
  closed(
    {},
    {
      output: anything(),
      encoding: ENCODING,
      type: text('The media type of an output given as bytes, where the contract has alternatives.'),
      parts: { ...INPUT.parts, description: 'A multipart output, in place of `output`.' }
    }
  )
)

// prettier-ignore
const FAILURE_CODES = [
  'TASK_FAILED', 'INVALID_INPUT', 'INVALID_OUTPUT', 'TOO_LARGE', 'NOT_ALLOWED', 'POLICY_DENIED', 'TIMEOUT'
] as const

async function outputOf(node: PervasiveNode, { output, ...form }: ValueOf<typeof OUTPUT>): Promise<unknown> {
  if ((output === undefined) === (form.parts === undefined))
    throw invalidArgument('Give either output or parts')
  const [value] = await takeInput(node, { input: output, ...form })
  return value
}

export const AGENT_ROUTES = [
  route({
    id: 'connectAgent',
    method: 'POST',
    path: '/v1/agents',
    summary:
      'Serves a capability and streams its tasks. Closing the connection withdraws it and fails its open tasks',
    body: jsonBody(AGENT_TERMS),
    reply: lines(AGENT_EVENT),
    async handle({ node, agents, sources, callers, specs }, { body, signal }) {
      const terms = await withContract(node, await specs.pointed(body), signal)
      callers.checkOpen()
      return sources.claim(agents, terms.name, () => agents.connect(terms, signal))
    }
  }),
  route({
    id: 'reportAgentProgress',
    method: 'POST',
    path: '/v1/agents/tasks/{id}/progress',
    summary: "Reports an agent's progress. Only the latest report is sure to arrive",
    parameters: TASK,
    body: jsonBody(
      closed({}, { fraction: number('From 0 to 1.', { minimum: 0, maximum: 1 }), message: text() })
    ),
    reply: TAKEN,
    handle({ agents }, { parameters, body }) {
      agents.task(parameters.id).task.progress(body)
      return {}
    }
  }),
  route({
    id: 'completeAgentTask',
    method: 'POST',
    path: '/v1/agents/tasks/{id}/result',
    summary: "Completes an agent's task with its output, and answers once the receipt is on disk",
    work: 'collects',
    parameters: TASK,
    body: inputBody(OUTPUT),
    reply: ENDED,
    handle: async ({ node, agents }, { parameters, body }) => ({
      receipt: await agents.task(parameters.id).result(await outputOf(node, body))
    })
  }),
  route({
    id: 'sendAgentChunk',
    method: 'POST',
    path: '/v1/agents/tasks/{id}/chunk',
    summary: "Sends one chunk of an agent's output, and answers when the next may be sent",
    parameters: TASK,
    body: inputBody(OUTPUT),
    reply: TAKEN,
    async handle({ node, agents }, { parameters, body }) {
      await agents.task(parameters.id).chunk(await outputOf(node, body))
      return {}
    }
  }),
  route({
    id: 'endAgentStream',
    method: 'POST',
    path: '/v1/agents/tasks/{id}/end',
    summary: "Completes an agent's stream of chunks, and answers once the receipt is on disk",
    work: 'collects',
    parameters: TASK,
    body: jsonBody(closed({})),
    reply: ENDED,
    handle: async ({ agents }, { parameters }) => ({ receipt: await agents.task(parameters.id).end() })
  }),
  route({
    id: 'failAgentTask',
    method: 'POST',
    path: '/v1/agents/tasks/{id}/fail',
    summary: "Fails an agent's task, and answers once the receipt is on disk",
    work: 'collects',
    parameters: TASK,
    body: jsonBody(
      closed(
        { message: text('The requester reads it.') },
        { code: choice(FAILURE_CODES, 'Default `TASK_FAILED`.') }
      )
    ),
    reply: ENDED,
    handle: async ({ agents }, { parameters, body: { code = 'TASK_FAILED', message } }) => ({
      receipt: await agents.task(parameters.id).fail(new PervasiveError(code, message))
    })
  }),
  route({
    id: 'delegateAgentTask',
    method: 'POST',
    path: '/v1/agents/tasks/{id}/call',
    summary: "Delegates work from an agent's task, on its trace. Closing the connection cancels that work",
    parameters: TASK,
    body: inputBody(
      closed({ target: QUERY }, { ...INPUT, ...CHOICE, timeout: TIMEOUT, conversation: CONVERSATION })
    ),
    reply: json(RESULT),
    async handle({ node, agents }, { parameters, body, signal }) {
      const { task } = agents.task(parameters.id)
      const [input, { target, ...options }] = await takeInput(node, body)
      return toJsonResult(await task.call(target, input, { ...options, signal }))
    }
  })
]
