// A provided program knows nothing of the network: it reads stdin and writes stdout.
import { json } from 'node:stream/consumers'

const { items } = await json(process.stdin)
console.log(JSON.stringify({ cents: items.reduce((sum, { cents, count }) => sum + cents * count, 0) }))
