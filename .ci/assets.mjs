// Copies to dist/ the files under src/ that the compiler does not: they are read, served or run as they are.
import { cpSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'

const TEMPLATES = join('src', 'spec', 'runtime')
// dashboard.mjs bundles this one.
const DASHBOARD = join('src', 'dashboard')

cpSync('src', 'dist', {
  recursive: true,
  filter: (path) =>
    statSync(path).isDirectory()
      ? basename(path) !== '__pycache__' && path !== DASHBOARD
      : !path.endsWith('.ts') || path.startsWith(TEMPLATES)
})
