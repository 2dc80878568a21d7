import {
  AgentCard,
  type Artifact,
  type Message,
  type Part,
  roleToJSON,
  type SendMessageRequest,
  type StreamResponse,
  type Task,
  TaskPushNotificationConfig,
  TaskState,
  taskStateToJSON,
  type TaskStatus
} from '@a2a-js/sdk'
import { isRecord } from '../../objects/data-model.js'
import { formsOfError } from './client-errors.js'
import { JSON_TYPE } from './parts.js'
import { CURRENT, type Dialect } from './rest-dialect.js'
import { hasHalted } from './states.js'

// HTTP+JSON in 0.3 is the JSON form of that version's protobuf messages. The SDK has its conversion only
// inside its Express router.

type Json = Record<string, unknown>

export const LEGACY: Dialect = {
  contentType: JSON_TYPE,
  cardPath: '/card',
  readSend,
  readPush: (body) => {
    const config = fieldsOf(body.config ?? body)
    return TaskPushNotificationConfig.fromJSON(readPush(config.pushNotificationConfig))
  },
  task: writeTask,
  event: writeEvent,
  push: ({ taskId, id, url, token, authentication }) => ({
    name: `tasks/${taskId}/pushNotificationConfigs/${id}`,
    pushNotificationConfig: {
      id,
      url,
      token,
      authentication: authentication && {
        schemes: [authentication.scheme],
        credentials: authentication.credentials
      }
    }
  }),
  card: writeCard,
  error: (error) => formsOfError(error).legacy
}

/** Protobuf's JSON allows each name in snake case too. */
function fieldsOf(value: unknown): Json {
  const camel = (name: string): string =>
    name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase())
  return isRecord(value)
    ? Object.fromEntries(Object.entries(value).map(([name, field]) => [camel(name), field]))
    : {}
}

function readSend(body: Json): SendMessageRequest {
  const { content, ...message } = fieldsOf(body.message ?? body.request)
  const { blocking, pushNotification } = fieldsOf(body.configuration)
  return CURRENT.readSend({
    message: { ...message, parts: Array.isArray(content) ? content.map(readPart) : [] },
    configuration: body.configuration && {
      returnImmediately: blocking !== true,
      taskPushNotificationConfig: pushNotification && readPush(pushNotification)
    },
    metadata: body.metadata
  })
}

function readPart(part: unknown): Json {
  const { text, file, data } = fieldsOf(part)
  const { fileWithBytes, fileWithUri, mimeType } = fieldsOf(file)
  return {
    text,
    raw: fileWithBytes,
    url: fileWithUri,
    mediaType: mimeType,
    data: data && (fieldsOf(data).data ?? {})
  }
}

function readPush(push: unknown): Json {
  const { authentication, ...rest } = fieldsOf(push)
  const { schemes, credentials } = fieldsOf(authentication)
  return { ...rest, authentication: authentication && { scheme: [schemes].flat()[0], credentials } }
}

function writeEvent({ payload }: StreamResponse): Json {
  if (payload?.$case === 'task') return { task: writeTask(payload.value) }
  if (payload?.$case === 'artifactUpdate') {
    const { artifact, ...rest } = payload.value
    return { artifactUpdate: { ...rest, artifact: artifact && writeArtifact(artifact) } }
  }
  if (payload?.$case !== 'statusUpdate') return { message: payload && writeMessage(payload.value) }
  const { status, ...rest } = payload.value
  return { statusUpdate: { ...rest, status: status && writeStatus(status), final: hasHalted(status?.state) } }
}

function writeTask({ id, contextId, status, artifacts, metadata }: Task): Json {
  return {
    id,
    contextId,
    status: status && writeStatus(status),
    artifacts: artifacts.map(writeArtifact),
    metadata
  }
}

function writeStatus({ state, message, timestamp }: TaskStatus): Json {
  return {
    state: state === TaskState.TASK_STATE_CANCELED ? 'TASK_STATE_CANCELLED' : taskStateToJSON(state),
    message: message && writeMessage(message),
    timestamp
  }
}

function writeMessage({ messageId, contextId, taskId, role, parts }: Message): Json {
  return { messageId, contextId, taskId, role: roleToJSON(role), content: parts.map(writePart) }
}

function writeArtifact({ artifactId, name, parts }: Artifact): Json {
  return { artifactId, name, parts: parts.map(writePart) }
}

function writePart({ content, mediaType: mimeType }: Part): Json {
  if (content?.$case === 'text') return { text: content.value }
  if (content?.$case === 'raw') return { file: { fileWithBytes: content.value.toString('base64'), mimeType } }
  if (content?.$case === 'url') return { file: { fileWithUri: content.value, mimeType } }
  // Data in 0.3 is always an object.
  const data: unknown = content?.value
  return { data: { data: isRecord(data) ? data : { value: data } } }
}

function writeCard(card: AgentCard): Json {
  const {
    supportedInterfaces: _interfaces,
    securityRequirements,
    ...shared
  } = fieldsOf(AgentCard.toJSON(card))
  const interfaces = card.supportedInterfaces
    .filter(({ protocolVersion }) => protocolVersion === '0.3')
    .map(({ url, protocolBinding }) => ({ url, transport: protocolBinding }))
  return {
    ...shared,
    protocolVersion: '0.3.0',
    url: interfaces[0]?.url,
    preferredTransport: interfaces[0]?.transport,
    additionalInterfaces: interfaces,
    capabilities: {
      streaming: card.capabilities?.streaming,
      pushNotifications: card.capabilities?.pushNotifications
    },
    security: securityRequirements,
    supportsAuthenticatedExtendedCard: true
  }
}
