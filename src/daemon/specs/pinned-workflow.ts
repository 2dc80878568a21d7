import { isAlias, isPair, isScalar, parseDocument, Scalar, visit } from 'yaml'
import { readInvocation } from '../../workflow/language/invocation.js'
import type { Place } from '../../workflow/language/index.js'
import { cleanText } from '../../text/clean-text.js'
import { asYaml } from '../../text/commented-json.js'
import { placeOf } from '../../text/mistake.js'

export interface Pins {
  /** The contract of the step whose name stands there, if one does. */
  step(at: Place): string | undefined
  policy(label: string): string
  macro(label: string): string
}

/** A workflow's text, comments and all, with a CID at every step, policy and import. It has been read before. */
export function pinned(source: string, pins: Pins): string {
  const text = asYaml(cleanText(source))
  const document = parseDocument(text, { schema: 'core' })
  const replaced = new Map<unknown, string>()
  visit(document, (key, node, path) => {
    if (key === 'key' || !(isScalar(node) || isAlias(node))) return
    const value = isAlias(node) ? node.resolve(document) : node
    if (!isScalar(value) || value.value === null) return
    const written = (value.source ?? '').trim()
    const [section] = path.flatMap((each) =>
      isPair(each) && isScalar(each.key) ? String(each.key.value) : []
    )
    const contract = pins.step(placeOf(text, node.range?.[0] ?? 0))
    const label = written.replace(/^cid:/, '')
    if (contract !== undefined) replaced.set(node, withUsing(written, contract))
    else if (section === 'policy') replaced.set(node, `cid:${pins.policy(label)}`)
    else if (section === 'imports') replaced.set(node, `cid:${pins.macro(label)}`)
  })
  visit(document, (_, node) => {
    const value = replaced.get(node)
    if (value === undefined) return undefined
    if (!isScalar(node)) return new Scalar(value)
    node.value = value
    return undefined
  })
  return document.toString({ lineWidth: 0 })
}

function withUsing(step: string, contract: string): string {
  const { using } = readInvocation(step)
  return `${using === undefined ? `${step} using ` : step.slice(0, using.at)}cid:${contract}`
}
