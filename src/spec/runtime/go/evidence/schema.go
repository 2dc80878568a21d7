package evidence

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"unicode/utf8"
)

//go:embed schemas.json
var schemasJSON []byte

// protocol holds the protocol's schemas by name, and says which of them are types of envelope.
var protocol struct {
	Messages    []string
	Definitions map[string]*schema
}

func init() {
	if err := json.Unmarshal(schemasJSON, &protocol); err != nil {
		panic("evidence: schemas.json: " + err.Error())
	}
}

// A schema has those keywords of JSON Schema that the protocol uses.
type schema struct {
	Ref                  string `json:"$ref"`
	Type                 string
	Enum                 []any
	AnyOf, OneOf         []*schema
	Minimum, Maximum     *float64
	MinLength, MinItems  int
	MaxLength, MaxItems  *int
	MaxProperties        *int
	Pattern              *pattern
	Required             []string
	Properties           map[string]*schema
	Items                *schema
	PropertyNames        *schema
	AdditionalProperties *schema
}

// conform fails with MALFORMED unless value follows the schema of that name.
func conform(value any, name string) error {
	if fault := protocol.Definitions[name].fault(value); fault != "" {
		return malformed("%s%s", name, fault)
	}
	return nil
}

// fault gives the path to the first fault and what it is, or "" if there is none.
func (s *schema) fault(value any) string {
	if s == nil {
		return ""
	}
	if fault := protocol.Definitions[s.Ref].fault(value); fault != "" {
		return fault
	}
	switch {
	case s.Type != "" && !hasType(value, s.Type):
		return " must be of type " + s.Type
	case s.Enum != nil && !s.lists(value):
		return fmt.Sprintf(" must be one of %v", s.Enum)
	case s.AnyOf != nil && fitting(value, s.AnyOf) == 0:
		return " has none of the forms that it may have"
	case s.OneOf != nil && fitting(value, s.OneOf) != 1:
		return " must have exactly one of its forms"
	}
	switch v := value.(type) {
	case int64:
		return s.numberFault(float64(v))
	case float64:
		return s.numberFault(v)
	case string:
		return s.textFault(v)
	case link:
		if s.Type == "link" && !v.isSHA256V1() {
			return " must be a CIDv1 with SHA-256"
		}
	case []any:
		return s.listFault(v)
	case object:
		return s.objectFault(v)
	}
	return ""
}

func (s *schema) lists(value any) bool {
	if n, ok := value.(int64); ok {
		value = float64(n)
	}
	for _, member := range s.Enum {
		if member == value {
			return true
		}
	}
	return false
}

func (s *schema) numberFault(n float64) string {
	if s.Minimum != nil && n < *s.Minimum || s.Maximum != nil && n > *s.Maximum {
		return " is out of range"
	}
	return ""
}

func (s *schema) textFault(text string) string {
	if !sizeWithin(utf8.RuneCountInString(text), s.MinLength, s.MaxLength) {
		return " is too short or too long"
	}
	if s.Pattern != nil && !s.Pattern.matches(text) {
		return " must match " + s.Pattern.source
	}
	return ""
}

func (s *schema) listFault(list []any) string {
	if !sizeWithin(len(list), s.MinItems, s.MaxItems) {
		return " has too few or too many items"
	}
	for i, item := range list {
		if fault := s.Items.fault(item); fault != "" {
			return fmt.Sprintf("[%d]%s", i, fault)
		}
	}
	return ""
}

func (s *schema) objectFault(fields object) string {
	if !sizeWithin(len(fields), 0, s.MaxProperties) {
		return " has too many fields"
	}
	for _, name := range s.Required {
		if !fields.has(name) {
			return "." + name + " is missing"
		}
	}
	for _, name := range fields.keys() {
		if fault := s.PropertyNames.fault(name); fault != "" {
			return " has a field whose name" + fault
		}
		if named, ok := s.Properties[name]; ok {
			if fault := named.fault(fields[name]); fault != "" {
				return "." + name + fault
			}
		} else if fault := s.AdditionalProperties.fault(fields[name]); fault != "" {
			return fmt.Sprintf("[%+.64q]%s", name, fault)
		}
	}
	return ""
}

func hasType(value any, name string) bool {
	switch value.(type) {
	case object:
		return name == "object"
	case []any:
		return name == "array"
	case string:
		return name == "string"
	case int64:
		return name == "integer" || name == "number"
	case float64:
		return name == "number"
	case bool:
		return name == "boolean"
	case []byte:
		return name == "bytes"
	case link:
		return name == "link"
	}
	return name == "null"
}

func fitting(value any, forms []*schema) (count int) {
	for _, form := range forms {
		if form.fault(value) == "" {
			count++
		}
	}
	return count
}

func sizeWithin(size, least int, most *int) bool {
	return size >= least && (most == nil || size <= *most)
}
