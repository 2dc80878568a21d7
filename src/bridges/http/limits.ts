export const HTTP_LIMITS = {
  /** A task's input, and the answer unless it is given another limit. Both are held in memory. */
  bodyBytes: 64 * 1024 * 1024,
  /** Redirects that one task follows. */
  redirects: 5,
  /** What is read of a refusal's body, in bytes. */
  refusalBytes: 64 * 1024,
  /** What a task's error quotes of it, in characters. */
  refusalText: 500
} as const
