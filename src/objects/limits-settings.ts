export const SETTINGS_LIMITS = {
  /** Aliases in a file of settings, a schema or a sample. */
  aliases: 256,
  /** Milliseconds that a start waits for the contracts that the settings name by CID. */
  contractTimeout: 10_000
} as const
