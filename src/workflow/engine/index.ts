export { openEngine } from './engine.js'
export type * from './views.js'
