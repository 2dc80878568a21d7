const MiB = 1024 ** 2

export const MCP_LIMITS = {
  /** One message from an upstream server or a client, in bytes. */
  messageBytes: 64 * MiB,
  /** Pages of an upstream's list of tools. */
  listPages: 256,
  /** Tools of one upstream that are provided. */
  upstreamTools: 1024,
  /** How long an upstream has to start and to list its tools, in milliseconds. `npx` may have to install it. */
  upstreamWait: 120_000,
  /** How long a patient start waits for an upstream before it goes on without it, in milliseconds. */
  patientWait: 5000,
  /** Remarks on single tools that a warning spells out. */
  remarks: 20,
  /** How often an upstream is listed although it announced no change, in milliseconds. */
  relistInterval: 30_000,
  /** The least time between two listings of an upstream, in milliseconds. */
  relistPause: 100,
  /** The first and the longest wait before an upstream is tried again, in milliseconds. */
  firstRetry: 250,
  longestRetry: 30_000,
  /** The tools of an upstream that keeps crashing are withdrawn once the wait is longer than this. */
  toleratedRetry: 2000,
  /** How long a server has to exit after its stdin ends, and again after SIGTERM, in milliseconds. */
  exitWait: 1000,
  /** The end of a server's stderr that is kept for its operator, in bytes. */
  stderrBytes: 4096,
  /** Secret values, earlier ones included, that are hidden for one upstream beside its current ones. */
  formerSecrets: 64,
  /** Sessions of the endpoint, and of one guest. */
  sessions: 256,
  guestSessions: 32,
  /** Requests and streams that one session may have open. */
  sessionRequests: 256,
  /** How long a session with nothing open lasts, in milliseconds. */
  sessionIdle: 60 * 60_000,
  /** How often the tools of a client that listens for changes are looked up, in milliseconds. */
  changeInterval: 1000,
  /** Lines that one search gives, and pages that it reads to find some that the guest may call. */
  searchLines: 25,
  searchPages: 20
} as const
