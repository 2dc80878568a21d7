// JSON that takes many times its size once it is parsed, and JSON as people have it.
import { isTooDense } from '../../dist/objects/json-room.js'

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))

/** Makes a list of at most so many characters. */
const listOf = (item) => (length) => {
  const items = []
  for (let size = 2, next; (size += (next = item(items.length)).length + 1) <= length;) items.push(next)
  return `[${items}]`
}

export const DENSE_JSON = {
  'empty maps': listOf(() => '{}'),
  'short lists': listOf(() => '[0]'),
  'numbered keys': listOf(() => '{"34":0}'),
  'different keys': listOf((index) => `{"k${index.toString(36)}":0}`),
  'different orders of keys': listOf(
    (index) => `{"a${index % 500}":0,"b${(index / 500) | 0}":0,"c":0,"d":0,"e":0}`
  )
}

export const records = listOf((id) =>
  JSON.stringify({ id, name: `item ${id}`, price: id + 0.5, sold: true, tags: ['new'] })
)

/** The longest start of such a list that is within the limits, to within a tenth. */
export function mostThatFits(list) {
  let text = list
  for (let length = 7_000_000; isTooDense(text); length *= 0.9)
    text = `${text.slice(0, endOfItem(text, length))}]`
  return text
}

const endOfItem = (text, length) => text.lastIndexOf(`,${text[1]}`, length)
