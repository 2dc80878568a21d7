/** The ids of the routes that a signed-in browser may use. Any other is closed to it, and so is every new one. */
// prettier-ignore
export const BROWSER_ROUTES: ReadonlySet<string> = new Set([
  // Reading
  'status', 'peers', 'doctor', 'activity',
  'discover', 'browse', 'watch', 'contract', 'listSpecs', 'getSpec', 'listObjects', 'getObject',
  'tasks', 'task', 'taskResult', 'taskStream', 'file', 'get',
  'receipts', 'usage', 'traces', 'trace', 'exportTrace', 'exportOtlp',
  'workflows', 'workflow', 'runs', 'run', 'watchRuns', 'watchRun', 'runResult',
  'policies', 'attestations', 'trusted', 'explainTrust', 'overlay', 'members',
  'listLog', 'logEntries', 'followLog', 'checkpoint', 'verifyLog', 'exportLog', 'forks',
  // Calling
  'offers', 'call', 'stream', 'reply', 'cancel',
  // Deciding
  'approveStep', 'rejectStep', 'cancelRun',
  'signOut'
])
