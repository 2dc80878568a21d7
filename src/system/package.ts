import { readFileSync } from 'node:fs'

const { name, version }: Record<'name' | 'version', string> = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8')
)

/** This release, as package.json names it. */
export const PACKAGE = { name, version }
