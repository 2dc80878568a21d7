import type { TaskStatus } from '../../node/index.js'
import { takeInput } from '../call-input.js'
import { toJsonResult, toJsonValue } from '../call-output.js'
import { json } from '../replies.js'
import { CALL, INPUT, PAGE_FILTER } from '../request-shapes.js'
import { NEXT, RESULT, TASK } from '../response-shapes.js'
import { inputBody, route } from '../route.js'
import { closed, integer, list, open, text, type ValueOf } from '../shape.js'
import { eventsOf, TASK_EVENTS } from '../task-events.js'

const ID = { id: text("The task's id, which is a CID.") }
const TASK_ID = open({ task: ID.id })

export const TASK_ROUTES = [
  route({
    id: 'submitTask',
    method: 'POST',
    path: '/v1/tasks',
    summary: 'Starts a task that outlives the connection and this daemon, and gives its id',
    work: 'starts',
    body: inputBody(CALL),
    reply: json(TASK_ID),
    async handle({ node }, { body, signal }) {
      const [input, { target, ...options }] = await takeInput(node, body)
      return { task: await node.submit(target, input, { ...options, signal }) }
    }
  }),
  route({
    id: 'listTasks',
    method: 'GET',
    path: '/v1/tasks',
    summary: 'The tasks that this node requested or ran, newest first',
    parameters: closed({}, PAGE_FILTER),
    reply: json(open({ tasks: list(TASK) }, { next: NEXT })),
    async handle({ node }, { parameters }) {
      const { tasks, next } = await node.tasks(parameters)
      const current = tasks.map((task) =>
        task.status === 'open' ? node.task(task.id).status().then(toJsonStatus) : task
      )
      return { tasks: await Promise.all(current), next }
    }
  }),
  route({
    id: 'getTask',
    method: 'GET',
    path: '/v1/tasks/{id}',
    summary: 'How a task stands',
    parameters: closed(ID),
    reply: json(TASK),
    async handle({ node, programs, workflows }, { parameters: { id } }) {
      const status = await node.task(id).status()
      return {
        ...toJsonStatus(status),
        stderr: programs.stderrOf(status.id) ?? workflows.stderrOf(status.id)
      }
    }
  }),
  route({
    id: 'getTaskResult',
    method: 'GET',
    path: '/v1/tasks/{id}/result',
    summary: "Waits for a task's result. Closing the connection ends only the wait",
    work: 'collects',
    parameters: closed(ID),
    reply: json(RESULT),
    handle: async ({ node }, { parameters: { id }, signal }) =>
      toJsonResult(await node.task(id).result({ signal }))
  }),
  route({
    id: 'streamTask',
    method: 'GET',
    path: '/v1/tasks/{id}/stream',
    summary: "Streams a task's progress and output. Closing the connection ends only the wait",
    work: 'collects',
    parameters: closed(ID, { from: integer('The index of the first chunk to send.') }),
    reply: TASK_EVENTS,
    handle: ({ node }, { parameters: { id, from }, signal }) =>
      eventsOf((attend) => node.task(id).stream({ ...attend, from }), signal, from)
  }),
  route({
    id: 'replyToTask',
    method: 'POST',
    path: '/v1/tasks/{id}/reply',
    summary: "Answers a task's open question",
    parameters: closed(ID),
    body: inputBody(closed({ input: INPUT.input }, { encoding: INPUT.encoding, type: INPUT.type })),
    reply: json(TASK_ID),
    async handle({ node }, { parameters: { id }, body }) {
      const [answer] = await takeInput(node, body)
      await node.task(id).reply(answer)
      return { task: id }
    }
  }),
  route({
    id: 'cancelTask',
    method: 'POST',
    path: '/v1/tasks/{id}/cancel',
    summary: 'Cancels a task that this node requested, and gives how it ended',
    parameters: closed(ID),
    reply: json(TASK),
    handle: ({ node }, { parameters: { id } }) => node.task(id).cancel().then(toJsonStatus)
  })
]

function toJsonStatus(status: TaskStatus): ValueOf<typeof TASK> {
  const { value: question, encoding } = toJsonValue(status.question)
  return { ...status, question, encoding }
}
