import { existsSync, readFileSync } from 'node:fs'

/** The protocol's published examples lie beside the checkout. Without them the test is skipped, except in CI. */
export function sharedWorkflow(name, { skip }) {
  const path = new URL(`../../../shared/workflows/${name}`, import.meta.url)
  if (!existsSync(path) && !process.env.REQUIRE_PUBLIC_VECTORS)
    skip(`../shared/workflows/${name} is not there`)
  return readFileSync(path, 'utf8')
}
