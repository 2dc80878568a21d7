import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

/** Removed when the test ends, after whatever the test started later has been stopped. */
export function tempFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'pervasive-test-'))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  return dir
}
