// Bundles src/dashboard into dist/dashboard: index.html, and assets whose names hold a hash of their content.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { build } from 'esbuild'

const FROM = join('src', 'dashboard')
const TO = join('dist', 'dashboard')
const ASSETS = join(TO, 'assets')

const written = new Set()
const packages = new Set()

/** Lets the page take one function from a module without the protocol's validators, which that module imports. */
const unusedValidators = {
  name: 'unused-validators',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\.?\/(objects\/)?(shape|arguments)\.js$/ }, ({ path, resolveDir }) =>
      resolveDir.includes('node_modules')
        ? undefined
        : { path: join(resolveDir, path.replace(/js$/, 'ts')), sideEffects: false }
    )
}

/** Gives the URL of each entry's bundle. */
async function bundle(entries, options) {
  const { metafile } = await build({
    entryPoints: entries.map((entry) => join(FROM, entry)),
    outdir: ASSETS,
    entryNames: '[name]-[hash]',
    chunkNames: 'chunk-[hash]',
    bundle: true,
    format: 'esm',
    target: ['chrome123', 'firefox128', 'safari17.5'],
    minify: true,
    legalComments: 'eof',
    metafile: true,
    loader: { '.svg': 'copy' },
    logLevel: 'warning',
    ...options
  })
  const outputs = Object.entries(metafile.outputs)
  for (const [path, { inputs }] of outputs) {
    written.add(basename(path))
    for (const input of Object.keys(inputs))
      for (const folder of input.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []) packages.add(folder)
  }
  return entries.map((entry) => {
    const [path] = outputs.find(([, { entryPoint, inputs }]) =>
      (entryPoint ?? Object.keys(inputs).join())?.endsWith(`dashboard/${entry}`)
    )
    return `/assets/${basename(path)}`
  })
}

/** The licences of bundled code ask that they go along with it. */
function noticeOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file))
  return [
    `${name} ${version} (${license})`,
    ...files.map((file) => readFileSync(join(folder, file), 'utf8'))
  ].join('\n\n')
}

mkdirSync(ASSETS, { recursive: true })
const [verifier] = await bundle(['verify/verifier.ts'], { splitting: true })
const entries = ['main.tsx', 'styles/dashboard.css', 'icon.svg']
const urls = await bundle(entries, {
  plugins: [unusedValidators],
  define: { VERIFIER_URL: JSON.stringify(verifier) }
})
const page = readFileSync(join(FROM, 'index.html'), 'utf8')
writeFileSync(
  join(TO, 'index.html'),
  entries.reduce((html, entry, index) => html.replace(`"${entry}"`, `"${urls[index]}"`), page)
)
writeFileSync(join(TO, 'licenses.txt'), [...packages].sort().map(noticeOf).join('\n\n----\n\n'))
for (const name of readdirSync(ASSETS)) if (!written.has(name)) rmSync(join(ASSETS, name))
