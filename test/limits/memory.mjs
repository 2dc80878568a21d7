// Loaded with --import into each process under test. Sizes are in MiB.
import { writeSync } from 'node:fs'

const ceiling = Number(new URL(import.meta.url).searchParams.get('ceiling'))
const peak = () => Math.round(process.resourceUsage().maxRSS / 1024)

// A missing bound fails the check that meets it, before it has taken the machine's memory.
setInterval(() => {
  if (peak() < ceiling) return
  writeSync(2, `Resident memory has reached ${peak()} MiB\n`)
  process.exit(1)
}, 50).unref()

// Any message has the garbage collected, and is answered with what is left and with the resident peak so far.
process.on('message', () => {
  globalThis.gc()
  // Buffers are freed in the background, and a second collection waits for that.
  globalThis.gc()
  const { heapUsed, external } = process.memoryUsage()
  process.send({ peak: peak(), kept: Math.round((heapUsed + external) / 2 ** 20) })
})
// The library prints nothing, however many listeners a peer makes it add.
process.on('warning', ({ name }) => name === 'MaxListenersExceededWarning' && process.exit(1))
process.on('disconnect', () => process.exit(1))
