package pervasive

import (
	"bytes"
	"encoding"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf8"
)

const maxNesting = 64

// Marshal writes a value as JSON. It refuses whatever would not arrive as it is.
func Marshal(value any) ([]byte, error) {
	tree, wrong := toTree(reflect.ValueOf(value), 0)
	if wrong != nil {
		return nil, wrong
	}
	return encodeJSON(tree)
}

func encodeJSON(value any) ([]byte, error) {
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n")), err
}

// jsonKey gives text that is the same for two trees exactly when JSON Schema calls them equal.
func jsonKey(tree any) string {
	var members []string
	switch tree := tree.(type) {
	case []any:
		for _, item := range tree {
			members = append(members, jsonKey(item))
		}
		return "[" + strings.Join(members, ",") + "]"
	case map[string]any:
		for _, name := range sortedKeys(tree) {
			members = append(members, jsonKey(name)+":"+jsonKey(tree[name]))
		}
		return "{" + strings.Join(members, ",") + "}"
	case float64:
		if tree == 0 {
			return "0" // Or -0.
		}
	}
	text, _ := encodeJSON(tree) // A tree holds nothing that JSON cannot.
	return string(text)
}

// toTree turns a value into what encoding/json decodes into an interface. As in the node, every number
// is a float64.
func toTree(v reflect.Value, depth int) (any, *fault) {
	for hops := 0; v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface; hops++ {
		if hops > maxNesting {
			return nil, &fault{reason: "points to itself"}
		}
		v = v.Elem()
	}
	switch {
	case !v.IsValid():
		return nil, nil
	case v.Type() == reflect.TypeOf(json.Number("")):
		return numberToTree(v.String())
	case isMarked(v.Type(), unionMark):
		return unionToTree(v, depth)
	case isMarked(v.Type(), objectMark):
		return objectToTree(v, depth)
	case writesItself(v) || v.Kind() == reflect.Struct:
		return foreignToTree(v, depth)
	case v.Kind() == reflect.Bool:
		return v.Bool(), nil
	case v.CanInt():
		return numberToTree(strconv.FormatInt(v.Int(), 10))
	case v.CanUint():
		return numberToTree(strconv.FormatUint(v.Uint(), 10))
	case v.CanFloat():
		return numberToTree(strconv.FormatFloat(v.Float(), 'e', -1, v.Type().Bits()))
	case v.Kind() == reflect.String:
		if !utf8.ValidString(v.String()) {
			return nil, &fault{reason: "is not UTF-8 text"}
		}
		return v.String(), nil
	case (v.Kind() == reflect.Slice || v.Kind() == reflect.Array) && v.Type().Elem().Kind() != reflect.Uint8:
		return listToTree(v, depth)
	case v.Kind() == reflect.Map && v.Type().Key().Kind() == reflect.String:
		return membersToTree(membersOf(v), depth)
	}
	return nil, &fault{reason: "is a " + v.Type().String() + ", which JSON cannot hold"}
}

func numberToTree(text string) (any, *fault) {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return nil, &fault{reason: "is not a finite number"}
	}
	if !strings.ContainsAny(text, ".eE") && strconv.FormatFloat(number, 'f', -1, 64) != text {
		return nil, &fault{reason: "is a whole number beyond 2^53, which would be rounded. Send it as a string"}
	}
	return number, nil
}

func writesItself(v reflect.Value) bool {
	switch addressed(v).(type) {
	case json.Marshaler, encoding.TextMarshaler:
		return true
	}
	return false
}

func addressed(v reflect.Value) any {
	if v.CanAddr() {
		return v.Addr().Interface()
	}
	return v.Interface()
}

// foreignToTree is for a program's own types, where a schema allows anything.
func foreignToTree(v reflect.Value, depth int) (any, *fault) {
	data, err := json.Marshal(addressed(v))
	if err != nil {
		return nil, &fault{reason: "cannot be written as JSON: " + err.Error()}
	}
	return parseTree(data, depth)
}

func parseTree(data []byte, depth int) (any, *fault) {
	var parsed any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if !utf8.Valid(data) || !json.Valid(data) || decoder.Decode(&parsed) != nil {
		return nil, &fault{reason: "is not JSON"}
	}
	return toTree(reflect.ValueOf(parsed), depth)
}

func unionToTree(v reflect.Value, depth int) (any, *fault) {
	var set []reflect.Value
	for i := 1; i < v.NumField(); i++ {
		if !v.Field(i).IsNil() {
			set = append(set, v.Field(i))
		}
	}
	if len(set) != 1 {
		return nil, &fault{reason: fmt.Sprintf("must have one field of %s set, not %d", v.Type().Name(), len(set))}
	}
	return toTree(set[0], depth)
}

func objectToTree(v reflect.Value, depth int) (any, *fault) {
	properties, extra := propertiesOf(v)
	members := map[string]reflect.Value{}
	if extra.IsValid() {
		members = membersOf(extra)
	}
	for _, p := range properties {
		if _, twice := members[p.name]; twice {
			return nil, &fault{[]string{p.name}, "has a field of its own, and cannot be in Extra"}
		}
		if p.value.Type().Implements(optionalType) {
			if p.value.FieldByName("Present").Bool() {
				members[p.name] = p.value.FieldByName("Value")
			}
		} else if !p.optional || !p.value.IsNil() {
			members[p.name] = p.value
		}
	}
	return membersToTree(members, depth)
}

func membersOf(v reflect.Value) map[string]reflect.Value {
	members := map[string]reflect.Value{}
	for entries := v.MapRange(); entries.Next(); {
		members[entries.Key().String()] = entries.Value()
	}
	return members
}

var tooDeep = &fault{reason: fmt.Sprintf("nests more than %d levels", maxNesting)}

func membersToTree(members map[string]reflect.Value, depth int) (any, *fault) {
	if depth >= maxNesting {
		return nil, tooDeep
	}
	tree := make(map[string]any, len(members))
	for _, name := range sortedKeys(members) {
		if !utf8.ValidString(name) {
			return nil, &fault{reason: "has a key that is not UTF-8 text"}
		}
		member, wrong := toTree(members[name], depth+1)
		if wrong != nil {
			return nil, wrong.within(name)
		}
		tree[name] = member
	}
	return tree, nil
}

func listToTree(v reflect.Value, depth int) (any, *fault) {
	if depth >= maxNesting {
		return nil, tooDeep
	}
	tree := make([]any, v.Len())
	for i := range tree {
		item, wrong := toTree(v.Index(i), depth+1)
		if wrong != nil {
			return nil, wrong.within(strconv.Itoa(i))
		}
		tree[i] = item
	}
	return tree, nil
}
