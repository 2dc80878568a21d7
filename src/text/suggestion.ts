/** What to say to someone who typed a name that is not among the `known` ones. */
export function suggestion(typed: string, known: readonly string[]): string {
  const near = [1, 2]
    .flatMap((edits) => known.filter((name) => within(edits, typed.toLowerCase(), name.toLowerCase())))
    .at(0)
  return near === undefined ? `Known are: ${known.join(', ')}.` : `Did you mean "${near}"?`
}

/** Whether so many insertions, deletions or changes of a character turn one word into the other. */
function within(edits: number, one: string, other: string): boolean {
  if (one === other) return true
  if (edits === 0 || Math.abs(one.length - other.length) > edits) return false
  if (one[0] === other[0]) return within(edits, one.slice(1), other.slice(1))
  return (
    within(edits - 1, one.slice(1), other) ||
    within(edits - 1, one, other.slice(1)) ||
    within(edits - 1, one.slice(1), other.slice(1))
  )
}
