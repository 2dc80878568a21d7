// Fails when a folder under src/ imports from its own row or a higher one. Cycles are the linter's job.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'

const ROWS = [
  ['objects'],
  ['text'],
  ['reader', 'system'],
  ['policy', 'schema'],
  ['evidence'],
  ['network', 'store'],
  ['replica'],
  ['discovery', 'identity', 'observe', 'trust'],
  ['exchange'],
  ['node'],
  ['bridges', 'workflow', 'spec'],
  ['daemon'],
  ['cli', 'dashboard']
]
// These also run in a browser.
const PURE = ['objects', 'text', 'policy', 'schema', 'evidence']
const IMPURE_PACKAGE = /^(node:|libp2p|@libp2p\/|@chainsafe\/|level$|sodium-native)/
// This runs only in a browser, so from what is not pure it takes types alone.
const PAGE = 'dashboard'
// These are built on what users get, and nothing else.
const PUBLIC_API_ONLY = ['bridges', 'workflow', 'spec']
// Copied into generated code, where its imports are resolved.
const TEMPLATES = join('spec', 'runtime')

const source = process.argv[2] ?? 'src'
const rowOf = (folder) => ROWS.findIndex((row) => row.includes(folder))

function fault(file, specifier, typesOnly) {
  const [folder] = file.split(sep)
  if (rowOf(folder) < 0) return `${folder} is in no row of the layer table`
  if (!specifier.startsWith('.')) {
    return [...PURE, PAGE].includes(folder) && IMPURE_PACKAGE.test(specifier)
      ? `${folder} must stay pure`
      : undefined
  }
  const target = relative(source, join(source, dirname(file), specifier))
  const [targetFolder] = target.split(sep)
  if (targetFolder === folder) return undefined
  if (rowOf(targetFolder) < 0 || rowOf(targetFolder) >= rowOf(folder)) {
    return `${targetFolder} is not below ${folder}`
  }
  if (PURE.includes(folder) && !PURE.includes(targetFolder)) return `${folder} must stay pure`
  if (folder === PAGE && !typesOnly && !PURE.includes(targetFolder))
    return `${folder} may take only types from ${targetFolder}`
  if (
    PUBLIC_API_ONLY.includes(folder) &&
    target !== join('node', 'index.js') &&
    ![...PURE, 'reader', 'system'].includes(targetFolder)
  ) {
    return `${folder} may use the node only through node/index.js`
  }
  return undefined
}

for (const file of readdirSync(source, { recursive: true }).filter(
  (name) => /\.tsx?$/.test(name) && !name.startsWith(TEMPLATES)
)) {
  const text = readFileSync(join(source, file), 'utf8')
  for (const [, types, specifier] of text.matchAll(
    /(?:(\b(?:im|ex)port type \{[^}]*\} )?\bfrom |\bimport |\bimport\()'([^']+)'/g
  )) {
    const why = fault(file, specifier, types !== undefined)
    if (why === undefined) continue
    console.error(`${join(source, file)} imports ${specifier}: ${why}`)
    process.exitCode = 1
  }
}
