/** Bounds on a daemon's registry of workflows, and on what it takes for a run. */
export const REGISTRY_LIMITS = {
  /** Versions of all workflows together. The registry is one file, which each change writes whole. */
  versions: 1000,
  /** Characters in a workflow's name, or in a tag. */
  nameLength: 200,
  /** Tags of one version. */
  tags: 32,
  /** Characters of what is to be approved that a terminal shows. `--json` has all of it. */
  shownInput: 2000
} as const
