import { RE2JS } from 're2js'
import { linearParts } from '../../schema/pattern.js'
import { type Automaton, automatonOf } from '../../text/automaton.js'

// Python's `re` backtracks, and neither it nor Go's `regexp` reads a pattern quite as the node does. So
// RE2 compiles each pattern here, as it does in the node, and the runtimes only run the automaton.

/** A text fits a pattern if, for each of its automata, whether that finds a match is what is `wanted`. */
export interface WantedAutomaton extends Automaton {
  wanted: boolean
}

export function automataOf(pattern: string): WantedAutomaton[] {
  return (linearParts(pattern) ?? [{ source: pattern, wanted: true }]).map(({ source, wanted }) => ({
    wanted,
    ...automatonOf(RE2JS.compile(RE2JS.translateRegExp(source)))
  }))
}
