// This node with every default, on data folders: signed, verified, validated, logged and synced on both sides.
import { createNode } from 'pervasive-link'

const POLICY = `
name: three-rules
rules:
  - { id: cheap, stage: pre, require: "offer.unit == 'credit' && offer.price <= 5" }
  - { id: short, stage: pre, require: 'size(input) <= 1000' }
  - { id: no-email, stage: post, require: '!output.matches("[^ @]+@[^ @]+")' }
`

export async function serve({ dir, idempotent }) {
  const node = await createNode({ dir })
  await node.provide({ name: 'text.echo', idempotent }, (text) => text)
  return node.addresses
}

export async function connect(peers, { dir, policy }) {
  const node = await createNode({ dir, peers })
  if (!policy) return async (text) => (await node.call('text.echo', text)).output
  await node.policy.add(POLICY)
  return async (text) => {
    const { output, receipt } = await node.call('text.echo', text, { policies: ['three-rules'] })
    if (receipt.decisions.filter(({ result }) => result === 'pass').length !== 3)
      throw new Error(`The three rules were not decided: ${JSON.stringify(receipt.decisions)}`)
    return output
  }
}
