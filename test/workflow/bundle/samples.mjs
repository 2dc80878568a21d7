import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { crc32, deflateRawSync } from 'node:zlib'

/** A `function.py` whose `eval` has this body. `init` ends its constructor, and `top` stands before the class. */
export function moduleOf(body, { init = 'pass', top = '', name = 'Module' } = {}) {
  const indented = (code) => code.replace(/^/gm, '        ')
  return `${top}
class ${name}:
    def __init__(self, name, settings, parameters, global_settings, global_parameters, global_state):
        self.given = [name, settings, parameters, global_settings, global_parameters]
        self.global_settings, self.state = global_settings, global_state
${indented(init)}

    def eval(self, parameters, input_data, context, all_modules=None):
        earlier = input_data.get("previous_outputs")
${indented(body)}
`
}

/** The files of a bundle, from the code of each module and what else its `workflow.json` says. */
export function filesOf(code, manifest = {}) {
  const modules = Object.fromEntries(Object.keys(code).map((id) => [id, manifest.modules?.[id] ?? {}]))
  return {
    'workflow.json': JSON.stringify({ name: 'Sample', graph: {}, ...manifest, modules }, null, 2),
    ...Object.fromEntries(Object.entries(code).map(([id, text]) => [`module_${id}/function.py`, text]))
  }
}

export function writeFiles(folder, files) {
  for (const [path, data] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), data)
  }
  return folder
}

/** A ZIP of `[name, data, { mode, flags, method, size, crc }]`, which may say what no honest tool would. */
export function zipOf(entries) {
  const fields = (...pairs) =>
    Buffer.concat(
      pairs.map(([width, value]) => {
        const bytes = Buffer.alloc(width)
        bytes.writeUIntLE(value, 0, width)
        return bytes
      })
    )
  const [body, directory] = [[], []]
  let offset = 0
  for (const [typed, text, { mode = 0, flags = 0, method = 8, ...claimed } = {}] of entries) {
    const [name, data] = [Buffer.from(typed), Buffer.isBuffer(text) ? text : Buffer.from(text)]
    const packed = deflateRawSync(data, { level: 1 })
    const sums = [claimed.crc ?? crc32(data), packed.length, claimed.size ?? data.length].map((each) => [
      4,
      each
    ])
    const common = fields([2, 20], [2, flags], [2, method], [4, 0], ...sums, [2, name.length], [2, 0])
    body.push(Buffer.concat([fields([4, 0x04034b50]), common, name, packed]))
    directory.push(
      fields([4, 0x02014b50], [2, 0x314]),
      common,
      fields([6, 0], [4, mode * 2 ** 16], [4, offset]),
      name
    )
    offset += body.at(-1).length
  }
  const listing = Buffer.concat(directory)
  const count = [2, entries.length]
  return Buffer.concat([
    ...body,
    listing,
    fields([4, 0x06054b50], [4, 0], count, count, [4, listing.length], [4, offset], [2, 0])
  ])
}
