/** The ids of the routes that a signed-in browser may use. Any other is closed to it, and so is every new one. */
// prettier-ignore
export const BROWSER_ROUTES: ReadonlySet<string> = new Set([
  // Reading
  'getStatus', 'listPeers', 'listFindings', 'getActivity',
  'discover', 'browse', 'watchCatalog', 'getContract', 'listSpecs', 'getSpec', 'listObjects', 'getObject',
  'listTasks', 'getTask', 'getTaskResult', 'streamTask', 'getFile', 'getFileData',
  'listReceipts', 'getUsage', 'listTraces', 'getTrace', 'exportTrace', 'exportOtlp',
  'listWorkflows', 'getWorkflow', 'listRuns', 'getRun', 'watchRuns', 'watchRun', 'getRunResult',
  'listPolicies', 'listAttestations', 'listTrusted', 'explainTrust', 'getOverlay', 'listMembers',
  'streamLog', 'listLogEntries', 'followLog', 'getCheckpoint', 'verifyLog', 'exportLog', 'listForks',
  // Calling
  'gatherOffers', 'call', 'callStream', 'replyToTask', 'cancelTask',
  // Deciding
  'approveStep', 'rejectStep', 'cancelRun',
  'signOut'
])
