import {
  A2A_CONTENT_TYPE,
  AgentCard,
  SendMessageRequest,
  StreamResponse,
  Task,
  TaskPushNotificationConfig
} from '@a2a-js/sdk'
import { formsOfError } from './client-errors.js'
import { checkMessage } from './raw-params.js'

/** How one version of HTTP+JSON writes what the versions have in common. */
export interface Dialect {
  contentType: string
  cardPath: string
  readSend(body: Record<string, unknown>): SendMessageRequest
  readPush(body: Record<string, unknown>): TaskPushNotificationConfig
  task(task: Task): unknown
  event(event: StreamResponse): unknown
  push(config: TaskPushNotificationConfig): unknown
  card(card: AgentCard): unknown
  error(error: unknown): unknown
}

export const CURRENT: Dialect = {
  contentType: A2A_CONTENT_TYPE,
  cardPath: '/extendedAgentCard',
  readSend(body) {
    checkMessage(body.message)
    return SendMessageRequest.fromJSON(body)
  },
  readPush: TaskPushNotificationConfig.fromJSON,
  task: Task.toJSON,
  event: StreamResponse.toJSON,
  push: TaskPushNotificationConfig.toJSON,
  card: AgentCard.toJSON,
  error: (error) => formsOfError(error).rest
}
