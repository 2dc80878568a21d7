// Loaded with --import into each process under test. It answers any message with its peak resident memory, in MiB.
process.on('message', () => process.send({ peak: Math.round(process.resourceUsage().maxRSS / 1024) }))
process.on('disconnect', () => process.exit(1))
