// Replaces the compiler's dist/network with a bundle of that folder and the libraries that it uses. libp2p comes
// as some 800 module files, and finding and linking them took half of a node's start. Run it after `tsc`.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { build } from 'esbuild'

const FROM = resolve('src', 'network')
const TO = resolve('dist', 'network')
const CHUNK = 'bundled-'
/** What the other folders load anyway, and the native parts that `ws` uses if they are installed. */
const EXTERNAL = ['lru-cache', 'prom-client', 'bufferutil', 'utf-8-validate']

/** The modules that other folders import. One that was left out would load the libraries a second time. */
const entries = readdirSync('src', { recursive: true })
  .filter((path) => path.endsWith('.ts'))
  .flatMap((path) => [...readFileSync(join('src', path), 'utf8').matchAll(/\.\.\/network\/([\w-]+)\.js'/g)])
  .map(([, name]) => join(FROM, `${name}.ts`))

/** The project's other folders stay as they are, so that each of their classes exists once. */
const otherFolders = {
  name: 'other-folders',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\.\.\// }, ({ path, importer }) =>
      dirname(importer) === FROM ? { path, external: true } : undefined
    )
}

const { outputFiles, metafile } = await build({
  entryPoints: [...new Set(entries)],
  outdir: TO,
  chunkNames: `${CHUNK}[name]-[hash]`,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  external: EXTERNAL,
  plugins: [otherFolders],
  // The CommonJS libraries among them ask for Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'\nconst require = requireFrom(import.meta.url)"
  },
  // V8 keeps the text in memory. Names stay, so that stack traces can be read.
  minifyWhitespace: true,
  lineLimit: 160,
  legalComments: 'eof',
  metafile: true,
  write: false,
  logLevel: 'warning'
})

function noticeOf(folder) {
  const {
    name,
    version,
    license,
    homepage = ''
  } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|notice)/i.test(file))
    .map((file) => readFileSync(join(folder, file), 'utf8').trim())
  return [`== ${name} ${version} (${license}) ${homepage}`.trim(), ...texts].join('\n\n')
}

const packages = Object.values(metafile.outputs)
  .flatMap(({ inputs }) => Object.keys(inputs))
  .flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [])
const notices = [...new Set([...new Set(packages)].map(noticeOf))].sort()

mkdirSync(TO, { recursive: true })
writeFileSync(
  join(TO, 'LICENSES.txt'),
  `The libraries that are bundled in this folder.\n\n${notices.join('\n\n')}\n`
)
for (const { path, contents } of outputFiles) writeFileSync(path, contents)
const written = new Set(outputFiles.map(({ path }) => basename(path)))
for (const name of readdirSync(TO)) if (name.startsWith(CHUNK) && !written.has(name)) rmSync(join(TO, name))
