import type { Workflow } from '../language/index.js'

/** An installed bundle whose modules this node serves. */
export interface Bundle {
  /** The hex SHA-256 of its files, and the name of its folder. */
  id: string
  name: string
  description: string
  /** A semantic version: `1.0` becomes `1.0.0`. */
  version: string
  releaseTag?: string
  tags: string[]
  /** Its `workflow.json`. */
  text: string
  /** `capability` is the CID of the module's contract. */
  modules: { id: string; name: string; capability: string }[]
  /** A bundle declares no inputs, so its workflow is made for those that a run gives. */
  workflow(inputs: string[]): Workflow
}
