/** Objects that many commands print, and that are described once. */
const NAMED = {
  Receipt: (value) => 'offer' in value && 'metrics' in value,
  Match: (value) => 'io' in value && 'provider' in value
}

function kindOf(value) {
  if (value === null) return 'null'
  if (Array.isArray(value)) return 'list'
  return (typeof value === 'object' && Object.keys(NAMED).find((name) => NAMED[name](value))) || typeof value
}

/** A map by DID has other keys at each run. */
const fieldsOf = (value) =>
  new Map(Object.entries(value).map(([key, member]) => [key.startsWith('did:') ? '[did]' : key, member]))

/** The keys and types of the JSON lines under each title. A key that only some of them have gets a `?`. */
export function describeJson(printed) {
  const named = new Map()

  function typeOf(values) {
    const types = [...new Set(values.map(kindOf))].sort().map((kind) => {
      const some = values.filter((value) => kindOf(value) === kind)
      if (kind in NAMED) named.set(kind, [...(named.get(kind) ?? []), ...some])
      if (kind === 'list') return `[${typeOf(some.flat())}]`
      return kind === 'object' ? `{${membersOf(some).join(', ')}}` : kind
    })
    return types.join(' | ')
  }

  function membersOf(objects) {
    const all = objects.map(fieldsOf)
    return [...new Set(all.flatMap((fields) => [...fields.keys()]))].sort().map((key) => {
      const values = all.filter((fields) => fields.has(key)).map((fields) => fields.get(key))
      return `${key}${values.length < all.length ? '?' : ''}: ${typeOf(values)}`
    })
  }

  const sections = (titled) =>
    [...titled].map(([title, lines]) => `${[title, ...membersOf(lines)].join('\n  ')}\n`).sort()
  return [...sections(printed), ...sections(named)].join('\n')
}
