export const WEB_SOCKET_LIMITS = {
  /** One WebSocket message, in bytes. More is sent as several. */
  messageBytes: 1024 * 1024
} as const
