// The readers of ZIP and YAML are loaded on first use.

export type { Bundle } from './bundle.js'
export { Bundles } from './bundles.js'
export { isBundle } from './source.js'
