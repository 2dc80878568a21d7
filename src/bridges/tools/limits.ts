export const TOOL_LIMITS = {
  /** With no patterns, capabilities are tools of their own only while there are no more than this. */
  unaskedTools: 64,
  /** Tools that patterns can expose. */
  tools: 1024,
  /** Patterns in one list. */
  patterns: 32,
  /** Pages of `discover` that are read for one pattern. */
  discoveryPages: 32,
  /** Providers that one query may name. */
  queryProviders: 64,
  /** Providers that claim to be on this machine, which one listing dials to find out. */
  neighbours: 16,
  /** How long a list of tools waits for a page or a contract, in milliseconds. */
  listingWait: 3000
} as const
