// Reads the built .d.ts files, in which tsc starts every statement, and nothing else, in the first column.
import { readFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'

const LINK = /^(import|export)(?: type)? \{([^}]*)\}(?: from '([^']+)')?;$/s
const DECLARATION = /^(export )?(?:declare )?(?:abstract )?(?:interface|type|class|function|const) (\w+)/
/** A word that is neither in a string nor the name of a member or a parameter. */
const MENTION = /'[^']*'|"[^"]*"|(?<![.\w])([A-Z]\w*)\b(?!\??:)/g

function readModule(file) {
  const source = readFileSync(file, 'utf8').replaceAll(/^ *\/\*\*.*?\*\/\r?\n/gms, '')
  const module = { declared: new Map(), linked: new Map(), exported: [] }
  for (const statement of source.trim().split(/\r?\n(?=\w)/)) {
    const [, direction, names, from] = LINK.exec(statement) ?? []
    for (const item of names?.match(/\w[\w ]*/g) ?? []) {
      const [original, name = original] = item
        .trim()
        .replace(/^type /, '')
        .split(' as ')
      if (from) module.linked.set(name, { original, from })
      if (direction === 'export') module.exported.push(name)
    }
    if (direction) continue
    const [, exported, name] = DECLARATION.exec(statement) ?? []
    if (!name) throw new Error(`${file} has a statement that this reader does not know: ${statement}`)
    const text = statement
      .replace(/^(export )?(declare )?/, '')
      .replaceAll(/^ +(#private|private .*);\n/gm, '')
    module.declared.set(name, [module.declared.get(name), text].filter(Boolean).join('\n'))
    if (exported) module.exported.push(name)
  }
  return module
}

/** What an entry point exports, and every other type that those mention, however indirectly. */
export function declarationsOf(entry) {
  const modules = new Map()
  const moduleAt = (file) => modules.get(file) ?? modules.set(file, readModule(file)).get(file)
  const reached = new Map()

  function reach(file, name) {
    const { declared, linked } = moduleAt(file)
    const link = linked.get(name)
    if (link?.from.startsWith('.'))
      return reach(resolve(dirname(file), link.from.replace(/\.js$/, '.d.ts')), link.original)
    const key = `${link?.from ?? file} ${name}`
    const text = link ? `import type { ${name} } from '${link.from}';` : declared.get(name)
    // What is neither declared nor imported is the language's own, or a type parameter.
    if (text === undefined || reached.has(key)) return reached.get(key)
    reached.set(key, { name, text })
    if (!link) for (const [, word] of text.matchAll(MENTION)) if (word) reach(file, word)
    return reached.get(key)
  }

  const byName = (a, b) => a.name.localeCompare(b.name, 'en')
  const exported = [...new Set(moduleAt(entry).exported)].map((name) => reach(entry, name)).sort(byName)
  return {
    exported,
    mentioned: [...reached.values()].filter((each) => !exported.includes(each)).sort(byName)
  }
}
