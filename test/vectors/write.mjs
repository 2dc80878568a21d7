// `node test/vectors/write.mjs` writes protocols/vectors again. The same source gives the same bytes.
import { writeFileSync } from 'node:fs'
import { envelopes } from './envelopes.mjs'
import { checkpoints, evidenceFiles } from './evidence.mjs'
import { rules } from './rules.mjs'
import { signatures } from './signatures.mjs'

for (const [name, vectors] of Object.entries({
  signatures,
  envelopes,
  checkpoints,
  evidence: evidenceFiles,
  rules
})) {
  writeFileSync(
    new URL(`../../protocols/vectors/${name}.json`, import.meta.url),
    `${JSON.stringify(vectors, null, 2)}\n`
  )
}
