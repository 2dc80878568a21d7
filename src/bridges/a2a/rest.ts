import { unescape } from 'node:querystring'
import { ListTasksRequest, type StreamResponse } from '@a2a-js/sdk'
import { RestUnsupportedOperationError } from '@a2a-js/sdk/errors'
import { isRecord } from '../../objects/data-model.js'
import type { Deadline } from '../../objects/waiting.js'
import { formsOfError } from './client-errors.js'
import type { Desk } from './desk.js'
import { eventStream, readBody } from './http-body.js'
import { reading } from './raw-params.js'
import { CURRENT, type Dialect } from './rest-dialect.js'
import { LEGACY } from './rest-legacy.js'
import { checkVersion } from './version.js'

const LEGACY_ROOT = '/v1'
const TASK_PATH = /^\/tasks\/([^/:]+)(:cancel|:subscribe|\/pushNotificationConfigs)?(?:\/([^/]+))?$/

/** The two versions have different paths, so the path tells them apart. */
export function isLegacyPath(path: string): boolean {
  return path.startsWith(`${LEGACY_ROOT}/`)
}

const dialectOf = (path: string): Dialect => (isLegacyPath(path) ? LEGACY : CURRENT)

/** HTTP+JSON (A2A 11). `path` is what follows the interface's URL. */
export async function serveRest(
  request: Request,
  path: string,
  desk: Desk,
  lifetime: Deadline
): Promise<Response> {
  const dialect = dialectOf(path)
  const headers = { 'content-type': dialect.contentType }
  try {
    checkVersion(request)
    const answer = await route(
      request,
      dialect === LEGACY ? path.slice(LEGACY_ROOT.length) : path,
      desk,
      dialect
    )
    if ('events' in answer)
      return await eventStream({ ...answer, encode: dialect.event, encodeError: dialect.error, lifetime })
    return answer.json === undefined
      ? new Response(null, { status: 204 })
      : Response.json(answer.json, { status: answer.status, headers })
  } catch (error) {
    return restError(path, error)
  }
}

export function restError(path: string, error: unknown): Response {
  const dialect = dialectOf(path)
  const { status, headers } = formsOfError(error)
  return Response.json(dialect.error(error), {
    status,
    headers: { ...headers, 'content-type': dialect.contentType }
  })
}

async function route(
  request: Request,
  path: string,
  desk: Desk,
  dialect: Dialect
): Promise<{ json: unknown; status?: number } | { events: AsyncIterator<StreamResponse> }> {
  const given = await readBody(request)
  const body = isRecord(given) ? given : {}
  const [, taskId, action = '', pushId] = TASK_PATH.exec(path) ?? []
  const task = { tenant: '', id: taskId ?? '' }
  const push = { tenant: '', taskId: task.id, id: unescape(pushId ?? '') }
  const pattern = taskId === undefined ? path : `/tasks/ID${action}${pushId === undefined ? '' : '/ID'}`
  switch (`${request.method} ${pattern}`) {
    case `GET ${dialect.cardPath}`:
      return { json: dialect.card(await desk.getAuthenticatedExtendedAgentCard()) }
    case 'POST /message:send':
      return { json: { task: dialect.task(await desk.sendMessage(reading(() => dialect.readSend(body)))) } }
    case 'POST /message:stream':
      return { events: desk.sendMessageStream(reading(() => dialect.readSend(body))) }
    case 'GET /tasks': {
      const wanted = listRequestIn(new URL(request.url))
      const list = await desk.listTasks(wanted)
      // Protobuf's JSON leaves out an empty list, but artifacts that were asked for are always there.
      const asked = wanted.includeArtifacts ? { artifacts: [] } : {}
      return {
        json: { ...list, tasks: list.tasks.map((each) => Object.assign({ ...asked }, dialect.task(each))) }
      }
    }
    case 'GET /tasks/ID':
      return { json: dialect.task(await desk.getTask(task)) }
    case 'POST /tasks/ID:cancel':
      return { json: dialect.task(await desk.cancelTask({ ...task, metadata: undefined })) }
    case 'GET /tasks/ID:subscribe':
    case 'POST /tasks/ID:subscribe':
      return { events: desk.resubscribe(task) }
    case 'POST /tasks/ID/pushNotificationConfigs': {
      const config = { ...reading(() => dialect.readPush(body)), taskId: task.id }
      return { json: dialect.push(await desk.createTaskPushNotificationConfig(config)), status: 201 }
    }
    case 'GET /tasks/ID/pushNotificationConfigs':
      return {
        json: { configs: (await desk.listTaskPushNotificationConfigs(push)).configs.map(dialect.push) }
      }
    case 'GET /tasks/ID/pushNotificationConfigs/ID':
      return { json: dialect.push(await desk.getTaskPushNotificationConfig(push)) }
    case 'DELETE /tasks/ID/pushNotificationConfigs/ID':
      return { json: await desk.deleteTaskPushNotificationConfig(push) }
    default:
      throw new RestUnsupportedOperationError({ message: 'A2A has no such method and path', statusCode: 404 })
  }
}

/** A parameter with no value counts as absent. */
function listRequestIn({ searchParams }: URL): ListTasksRequest {
  const query = Object.fromEntries([...searchParams].filter(([, value]) => value !== ''))
  const status = /^\d+$/.test(query.status ?? '') ? Number(query.status) : query.status
  return ListTasksRequest.fromJSON({ ...query, status, includeArtifacts: query.includeArtifacts === 'true' })
}
