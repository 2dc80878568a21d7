const cleanUps = []

/** Test files share their modules, so a fixture cannot use `afterAll`: it would run for the first file only. */
export function atFileEnd(cleanUp) {
  cleanUps.push(cleanUp)
}

export async function endFile() {
  for (const cleanUp of cleanUps) await cleanUp()
}
