package pervasive

import (
	"encoding/json"
	"fmt"
	"math"
	"sort"
	"strings"
	"unicode/utf8"
)

// rule is one subschema, as the node reads it. Another subschema is named by its index.
type rule struct {
	Never bool
	Type  []string
	Enum  valueSet

	Minimum, Maximum, ExclusiveMinimum, ExclusiveMaximum, MultipleOf *float64

	MinLength, MaxLength *float64
	Pattern              *int
	Format               string

	Ref, Not, If, Then, Else *int
	AllOf, AnyOf, OneOf      []int

	MinItems, MaxItems, MinContains, MaxContains *float64
	UniqueItems                                  bool
	PrefixItems                                  []int
	Items, Contains, UnevaluatedItems            *int

	MinProperties, MaxProperties                               *float64
	Required                                                   []string
	Properties, PatternProperties, DependentSchemas            []member
	AdditionalProperties, PropertyNames, UnevaluatedProperties *int
}

type member struct {
	Name    string
	Pattern int
	Rule    int
}

// valueSet holds JSON values by their jsonKey.
type valueSet map[string]bool

func (set *valueSet) UnmarshalJSON(data []byte) error {
	var values []any
	err := json.Unmarshal(data, &values)
	*set = setOf(values)
	return err
}

func setOf(values []any) valueSet {
	set := valueSet{}
	for _, value := range values {
		set[jsonKey(value)] = true
	}
	return set
}

// ownFault says what is wrong with the value itself, whatever its members are. It is "" if nothing is.
func (r *rule) ownFault(value any, patterns []pattern) string {
	switch {
	case r.Never:
		return "is not allowed"
	case r.Type != nil && !hasType(value, r.Type):
		return "must be " + strings.Join(r.Type, ",")
	case r.Enum != nil && !r.Enum[jsonKey(value)]:
		return fmt.Sprintf("must be %.120s", strings.Join(sortedKeys(r.Enum), " or "))
	}
	switch value := value.(type) {
	case float64:
		return r.numberFault(value)
	case string:
		if r.Pattern != nil && !patterns[*r.Pattern].matches(value) {
			return `must match pattern "` + patterns[*r.Pattern].Source + `"`
		}
		if r.Format != "" && !formats[r.Format](value) {
			return `must match format "` + r.Format + `"`
		}
		return sizeFault(utf8.RuneCountInString(value), r.MinLength, r.MaxLength, "characters")
	case []any:
		if r.UniqueItems && len(setOf(value)) < len(value) {
			return "must not hold the same item twice"
		}
		return sizeFault(len(value), r.MinItems, r.MaxItems, "items")
	case map[string]any:
		return sizeFault(len(value), r.MinProperties, r.MaxProperties, "properties")
	}
	return ""
}

func (r *rule) numberFault(number float64) string {
	switch {
	case r.Minimum != nil && number < *r.Minimum:
		return "must be >= " + jsonKey(*r.Minimum)
	case r.Maximum != nil && number > *r.Maximum:
		return "must be <= " + jsonKey(*r.Maximum)
	case r.ExclusiveMinimum != nil && number <= *r.ExclusiveMinimum:
		return "must be > " + jsonKey(*r.ExclusiveMinimum)
	case r.ExclusiveMaximum != nil && number >= *r.ExclusiveMaximum:
		return "must be < " + jsonKey(*r.ExclusiveMaximum)
	case r.MultipleOf != nil && !isMultiple(number, *r.MultipleOf):
		return "must be a multiple of " + jsonKey(*r.MultipleOf)
	}
	return ""
}

// isMultiple takes 0.07 for a multiple of 0.01, though the nearest floats are not.
func isMultiple(number, unit float64) bool {
	if unit == math.Trunc(unit) {
		return math.Mod(number, unit) == 0
	}
	const epsilon = 0x1p-52
	times := number / unit
	return math.Abs(times-math.Round(times)) <= 4*epsilon*math.Abs(times)
}

func sizeFault(size int, least, most *float64, unit string) string {
	switch {
	case least != nil && float64(size) < *least:
		return "must NOT have fewer than " + jsonKey(*least) + " " + unit
	case most != nil && float64(size) > *most:
		return "must NOT have more than " + jsonKey(*most) + " " + unit
	}
	return ""
}

func hasType(value any, types []string) bool {
	number, isNumber := value.(float64)
	return contains(types, typeOf(value)) || isNumber && number == math.Trunc(number) && contains(types, "integer")
}

func typeOf(value any) string {
	switch value.(type) {
	case nil:
		return "null"
	case bool:
		return "boolean"
	case float64:
		return "number"
	case string:
		return "string"
	case []any:
		return "array"
	}
	return "object"
}

func contains(list []string, wanted string) bool {
	for _, item := range list {
		if item == wanted {
			return true
		}
	}
	return false
}

func sortedKeys[V any](members map[string]V) []string {
	keys := make([]string, 0, len(members))
	for key := range members {
		keys = append(keys, key)
	}
	sort.Strings(keys)
	return keys
}
