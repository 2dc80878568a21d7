package pervasive

import (
	"reflect"
	"strings"
)

// The generated types do not go through the rules of encoding/json, which would match names in any case,
// drop unknown fields, and make one thing of an absent field and null.

// Object marks a generated struct whose fields are an object's properties. Its field Extra, if it has one,
// holds all other properties.
type Object struct{}

// Union marks a generated struct of which exactly one field is set.
type Union struct{}

// Optional is a field that may be absent, and for which null is a value too. Its zero value is absent.
type Optional[T any] struct {
	Value   T
	Present bool
}

// Some gives an Optional that is present.
func Some[T any](value T) Optional[T] { return Optional[T]{value, true} }

// Ptr gives a pointer to a value, for a field that may be absent or null.
func Ptr[T any](value T) *T { return &value }

func (Optional[T]) isOptional() {}

// enumeration is a generated string type with a fixed set of values.
type enumeration interface{ Values() []string }

var (
	objectMark   = reflect.TypeOf(Object{})
	unionMark    = reflect.TypeOf(Union{})
	optionalType = reflect.TypeOf((*interface{ isOptional() })(nil)).Elem()
)

func isMarked(t, mark reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() > 0 && t.Field(0).Type == mark
}

type property struct {
	name     string
	optional bool
	value    reflect.Value
}

// propertiesOf gives the fields of an Object, and its Extra, which is not valid if it has none.
func propertiesOf(object reflect.Value) (properties []property, extra reflect.Value) {
	for i := 1; i < object.NumField(); i++ {
		tags := object.Type().Field(i).Tag
		if tags.Get("json") == "-" {
			extra = object.Field(i)
			continue
		}
		name, options, _ := strings.Cut(tags.Get("json"), ",")
		// The tag "name" holds what the tag "json" cannot.
		if exact, has := tags.Lookup("name"); has {
			name = exact
		}
		properties = append(properties, property{name, options == "omitempty", object.Field(i)})
	}
	return properties, extra
}
