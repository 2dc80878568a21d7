package pervasive

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
)

// Schema is a JSON Schema, with the table of rules that the node reads it as.
type Schema struct {
	CID      string
	Document json.RawMessage

	rules    []rule
	patterns []pattern
}

// MustLoadSchemas gives the schemas of a generated schemas.json, by CID. It panics at a keyword that it
// would not check.
func MustLoadSchemas(data []byte) map[string]*Schema {
	var file struct {
		Notice  string
		Schemas map[string]struct {
			Document json.RawMessage
			Rules    []rule
			Patterns []pattern
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&file); err != nil {
		panic("schemas.json cannot be used, so compile the spec again: " + err.Error())
	}
	schemas := map[string]*Schema{}
	for cid, compiled := range file.Schemas {
		schemas[cid] = &Schema{cid, compiled.Document, compiled.Rules, compiled.Patterns}
	}
	return schemas
}

// fault is what is wrong with a value, and where in it.
type fault struct {
	path   []string
	reason string
}

func (f *fault) Error() string {
	if len(f.path) == 0 {
		return "the value " + f.reason
	}
	return fmt.Sprintf("%.200s %s", strings.Join(f.path, "."), f.reason)
}

func (f *fault) within(key string) *fault {
	return &fault{append([]string{key}, f.path...), f.reason}
}

// evaluated holds the names or indexes of the members of a value that a rule has looked at.
type evaluated map[string]bool

func (e evaluated) add(others evaluated) {
	for key := range others {
		e[key] = true
	}
}

func (s *Schema) check(index int, value any) (evaluated, *fault) {
	r := &s.rules[index]
	if reason := r.ownFault(value, s.patterns); reason != "" {
		return nil, &fault{reason: reason}
	}
	seen := evaluated{}
	if wrong := s.checkInPlace(r, value, seen); wrong != nil {
		return nil, wrong
	}
	switch value := value.(type) {
	case []any:
		return seen, s.checkItems(r, value, seen)
	case map[string]any:
		return seen, s.checkProperties(r, value, seen)
	}
	return seen, nil
}

func (s *Schema) fits(index int, value any) bool {
	_, wrong := s.check(index, value)
	return wrong == nil
}

func (s *Schema) checkInPlace(r *rule, value any, seen evaluated) *fault {
	required := append(present(r.Ref), r.AllOf...)
	if r.If != nil {
		branch := r.Else
		if inner, wrong := s.check(*r.If, value); wrong == nil {
			seen.add(inner)
			branch = r.Then
		}
		required = append(required, present(branch)...)
	}
	object, _ := value.(map[string]any)
	for _, dependent := range r.DependentSchemas {
		if _, has := object[dependent.Name]; has {
			required = append(required, dependent.Rule)
		}
	}
	for _, index := range required {
		inner, wrong := s.check(index, value)
		if wrong != nil {
			return wrong
		}
		seen.add(inner)
	}
	if r.Not != nil && s.fits(*r.Not, value) {
		return &fault{reason: "must NOT be valid"}
	}
	if wrong := s.choose(r.AnyOf, len(r.AnyOf), "a schema in anyOf", value, seen); wrong != nil {
		return wrong
	}
	return s.choose(r.OneOf, 1, "exactly one schema in oneOf", value, seen)
}

func (s *Schema) choose(choices []int, most int, wanted string, value any, seen evaluated) *fault {
	if len(choices) == 0 {
		return nil
	}
	general := &fault{reason: "must match " + wanted}
	// Of the faults of several alternatives, the one that got furthest into the value says the most.
	furthest, fitting := general, 0
	for _, index := range choices {
		if inner, wrong := s.check(index, value); wrong == nil {
			seen.add(inner)
			fitting++
		} else if len(wrong.path) > len(furthest.path) {
			furthest = wrong
		}
	}
	switch {
	case fitting == 0:
		return furthest
	case fitting > most:
		return general
	}
	return nil
}

func (s *Schema) checkItems(r *rule, items []any, seen evaluated) *fault {
	if r.Contains != nil {
		count, least := 0, 1.0
		for position, item := range items {
			if s.fits(*r.Contains, item) {
				count++
			}
			// As in the node, though the standard counts only the items that fit.
			seen[strconv.Itoa(position)] = true
		}
		if r.MinContains != nil {
			least = *r.MinContains
		}
		if reason := sizeFault(count, &least, r.MaxContains, "items that fit contains"); reason != "" {
			return &fault{reason: reason}
		}
	}
	for position, item := range items {
		key, index := strconv.Itoa(position), r.Items
		if position < len(r.PrefixItems) {
			index = &r.PrefixItems[position]
		} else if index == nil && !seen[key] {
			index = r.UnevaluatedItems
		}
		if wrong := s.checkMember(present(index), key, item, seen); wrong != nil {
			return wrong
		}
	}
	return nil
}

func (s *Schema) checkProperties(r *rule, object map[string]any, seen evaluated) *fault {
	for _, name := range r.Required {
		if _, has := object[name]; !has {
			return &fault{[]string{name}, "is required"}
		}
	}
	for _, name := range sortedKeys(object) {
		if r.PropertyNames != nil && !s.fits(*r.PropertyNames, name) {
			return &fault{[]string{name}, "is not allowed as a name"}
		}
		indexes := s.describing(r, name)
		if indexes == nil {
			indexes = present(r.AdditionalProperties)
		}
		if indexes == nil && !seen[name] {
			indexes = present(r.UnevaluatedProperties)
		}
		if wrong := s.checkMember(indexes, name, object[name], seen); wrong != nil {
			return wrong
		}
	}
	return nil
}

// describing gives the rules that properties and patternProperties have for a name.
func (s *Schema) describing(r *rule, name string) (indexes []int) {
	for _, property := range r.Properties {
		if property.Name == name {
			indexes = append(indexes, property.Rule)
		}
	}
	for _, property := range r.PatternProperties {
		if s.patterns[property.Pattern].matches(name) {
			indexes = append(indexes, property.Rule)
		}
	}
	return indexes
}

func (s *Schema) checkMember(indexes []int, key string, value any, seen evaluated) *fault {
	for _, index := range indexes {
		if _, wrong := s.check(index, value); wrong != nil {
			return wrong.within(key)
		}
		seen[key] = true
	}
	return nil
}

func present(index *int) []int {
	if index == nil {
		return nil
	}
	return []int{*index}
}
