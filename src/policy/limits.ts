/** Bounds on a policy file and on what a rule may cost. Those on rules are normative: see protocols/cel.md. */
export const RULE_LIMITS = {
  /** Characters in a policy file. */
  fileLength: 256 * 1024,
  /** Aliases in a policy file. */
  aliases: 256,
  /** Lists and maps inside one another in a policy file. */
  fileNesting: 16,
  /** The longest duration that can be written, in days. */
  durationDays: 36_500,
  /** Characters in one expression. */
  expressionLength: 4096,
  /** Names, literals and signs in one expression. */
  tokens: 1024,
  /** Brackets inside one another. */
  brackets: 32,
  /** Operations inside one another. */
  depth: 128,
  /** Steps that any evaluation may take. */
  steps: 1_000_000,
  /** Further steps for each unit of the payloads that the rule names. */
  stepsPerUnit: 32,
  /** Steps that no evaluation may pass, however large its payloads. */
  mostSteps: 2 ** 27,
  /** The size of one regular expression, with its repeats written out. */
  patternSize: 2048,
  /** Compiled regular expressions that are remembered. */
  patterns: 32
} as const
