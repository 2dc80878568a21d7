// Two nodes inside one program: one provides a typed capability, and an agent finds it, calls it and
// checks the evidence. Run it with: node examples/embedded-agent.mjs
import { createNode, PervasiveError } from 'pervasive-link'
import { verifyEvidence } from 'pervasive-link/verify'

const readings = {
  type: 'object',
  required: ['values'],
  properties: { values: { type: 'array', items: { type: 'number' }, minItems: 1 } }
}

// With no `dir`, a node keeps its key and its log in memory.
const provider = await createNode()
await provider.provide(
  { name: 'stats.mean', input: readings, output: 'application/json', price: 0.1, idempotent: true },
  ({ values }) => ({ mean: values.reduce((sum, value) => sum + value) / values.length })
)

const agent = await createNode({ peers: provider.addresses })
try {
  // The agent says what it has and what it needs. It need not know the capability's name.
  const { matches } = await agent.discover({ input: readings, output: 'application/json', maxPrice: 1 })
  const [{ cid, name, price }] = matches
  console.log(`found ${name} at ${price.amount} ${price.unit}`)

  const { output, receipt } = await agent.call(cid, { values: [2, 3, 7] })
  console.log(`mean ${output.mean}`)

  // Input that does not fit the schema is refused before it leaves.
  await agent.call(cid, { values: [] }).catch((error) => {
    if (!(error instanceof PervasiveError)) throw error
    console.log(`refused with ${error.code}`)
  })

  const report = await verifyEvidence(await agent.exportTrace(receipt.trace))
  console.log(`verified a ${report.tasks[0].status} task by ${report.tasks[0].provider}`)
} finally {
  await agent.stop()
  await provider.stop()
}
