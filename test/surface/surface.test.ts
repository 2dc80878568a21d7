import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { stringify } from 'yaml'
import { programFor } from '../../src/cli/program.js'
import { describeApi } from '../../src/daemon/openapi.js'
import { ROUTES } from '../../src/daemon/routes/index.js'
import { declarationsOf } from './declarations.js'
import { expectPromised } from './promised.js'

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const manifest = JSON.parse(readFileSync(inProject('package.json'), 'utf8'))

async function entryPoint(path, { types, default: code }) {
  const values = Object.keys(await import(inProject(code.replace('dist', 'src')))).sort()
  const { exported, mentioned } = declarationsOf(inProject(types))
  return { name: manifest.name + path.slice(1), values, exported, mentioned }
}

test('the exports are those that are promised', async () => {
  const paths = Object.entries(manifest.exports)
  const entries = await Promise.all(
    paths.filter(([, to]) => to.types).map(([path, to]) => entryPoint(path, to))
  )
  const lines = [`Paths: ${paths.map(([path]) => path).join(' ')}`, `Commands: ${Object.keys(manifest.bin)}`]
  const written = new Set()
  const once = (declarations) =>
    declarations.map(({ text }) => text).filter((text) => !written.has(text) && written.add(text))
  for (const { name, values, exported } of entries) {
    const types = exported.map((each) => each.name).filter((each) => !values.includes(each))
    lines.push(`# ${name}`, ['Values:', ...values].join('\n  '), ['Types:', ...types].join('\n  '))
    lines.push(...once(exported))
  }
  lines.push('# Not exported: the members are promised, and the names are not')
  lines.push(...once(entries.flatMap(({ mentioned }) => mentioned)))
  await expectPromised('exports.txt', `${lines.join('\n\n')}\n`)
})

function termsOf({ argChoices, defaultValue, mandatory, conflictsWith = [] }) {
  return [
    mandatory && 'required',
    argChoices && `one of ${argChoices.join(', ')}`,
    defaultValue !== undefined && `default ${JSON.stringify(defaultValue)}`,
    conflictsWith.length > 0 && `not with ${conflictsWith.join(', ')}`
  ].filter(Boolean)
}

const argumentOf = (argument) => {
  const name = argument.name() + (argument.variadic ? '...' : '')
  return argument.required ? `<${name}>` : `[${name}]`
}

function treeOf(command, above = []) {
  const path = [...above, [command.name(), ...command.aliases()].join('|')]
  const common = command.options.filter(({ long }) => ['--dir', '--json'].includes(long))
  expect(common, `${path.join(' ')} must take --dir and --json`).toHaveLength(2)
  const own = command.options.filter((option) => above.length === 0 || !common.includes(option))
  return [
    [...path, ...command.registeredArguments.map(argumentOf)].join(' '),
    ...own.map((option) => `  ${[option.flags, ...termsOf(option)].join('; ')}`),
    ...command.commands.flatMap((each) => treeOf(each, path))
  ]
}

test('the commands and their flags are those that are promised', async () => {
  await expectPromised('commands.txt', `${treeOf(await programFor([])).join('\n')}\n`)
})

test('the routes are those that are promised', async () => {
  const description = JSON.parse(JSON.stringify(describeApi(ROUTES, 'http://127.0.0.1:7700')))
  await expectPromised('openapi.yaml', stringify(description, { lineWidth: 0 }))
})
