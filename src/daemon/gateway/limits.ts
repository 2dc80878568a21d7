export const GATEWAY_LIMITS = {
  /** The body of a request to /mcp or /a2a. */
  requestBytes: 16 * 1024 * 1024,
  /** Requests and streams that one token may have open. */
  openRequests: 256,
  /** Connections to the gateway's own listener. */
  connections: 2048
} as const
