package pervasive

import (
	"regexp/syntax"
	"sort"
)

// pattern holds the automata that the node's RE2 made of a schema's pattern. They run in linear time, and
// do not depend on the Unicode tables or the syntax of one version of Go.
type pattern struct {
	Source   string
	Automata []automaton
}

type automaton struct {
	// Wanted says whether a text must match it, or must not.
	Wanted bool
	Start  int
	States []state
	// Sets are sorted ranges of characters: first, last, first, last.
	Sets [][]int
}

type state struct {
	Set   *int
	At    syntax.EmptyOp
	Match bool
	Next  []int
}

const endOfText = -1

func (p *pattern) matches(text string) bool {
	for i := range p.Automata {
		if p.Automata[i].finds(text) != p.Automata[i].Wanted {
			return false
		}
	}
	return true
}

func (a *automaton) finds(text string) bool {
	var pending, following []int
	seenAt := make([]int, len(a.States))
	before := rune(endOfText)
	for position, character := range append([]rune(text), endOfText) {
		place := syntax.EmptyOpContext(before, character)
		pending, following = append(following, a.Start), pending
		for len(pending) > 0 {
			index := pending[len(pending)-1]
			pending = pending[:len(pending)-1]
			if seenAt[index] > position {
				continue
			}
			seenAt[index] = position + 1
			switch state := a.States[index]; {
			case state.Match:
				return true
			case state.Set != nil:
				if inRanges(a.Sets[*state.Set], int(character)) {
					following = append(following, state.Next...)
				}
			case state.At&^place == 0:
				pending = append(pending, state.Next...)
			}
		}
		before = character
	}
	return false
}

func inRanges(ranges []int, character int) bool {
	index := sort.SearchInts(ranges, character)
	return index < len(ranges) && (index%2 == 1 || ranges[index] == character)
}
