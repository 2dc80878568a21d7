package pervasive

import (
	"reflect"
	"strconv"
)

// Unmarshal reads JSON into the generated type to which target points.
func Unmarshal[T any](data []byte, target *T) error {
	tree, wrong := parseTree(data, 0)
	if wrong == nil {
		wrong = fromTree(tree, reflect.ValueOf(target).Elem())
	}
	if wrong != nil {
		return wrong
	}
	return nil
}

func fromTree(tree any, target reflect.Value) *fault {
	t := target.Type()
	target.Set(reflect.Zero(t))
	switch {
	case tree == nil && (t.Kind() == reflect.Pointer || t.Kind() == reflect.Interface):
		return nil
	case t.Kind() == reflect.Interface:
		target.Set(reflect.ValueOf(tree))
		return nil
	case t.Kind() == reflect.Pointer:
		target.Set(reflect.New(t.Elem()))
		return fromTree(tree, target.Elem())
	case isMarked(t, unionMark):
		return unionFromTree(tree, target)
	}
	switch tree := tree.(type) {
	case bool:
		if t.Kind() == reflect.Bool {
			target.SetBool(tree)
			return nil
		}
	case float64:
		if target.CanFloat() {
			target.SetFloat(tree)
			return nil
		}
		// By way of the digits that were sent, which beyond 2^53 are not those of the float.
		if whole, err := strconv.ParseInt(strconv.FormatFloat(tree, 'f', -1, 64), 10, 64); err == nil && target.CanInt() {
			target.SetInt(whole)
			return nil
		}
	case string:
		if enum, is := target.Interface().(enumeration); t.Kind() == reflect.String && (!is || contains(enum.Values(), tree)) {
			target.SetString(tree)
			return nil
		}
	case []any:
		if t.Kind() == reflect.Slice {
			return listFromTree(tree, target)
		}
	case map[string]any:
		if t.Kind() == reflect.Map {
			return mapFromTree(tree, target)
		}
		if isMarked(t, objectMark) {
			return objectFromTree(tree, target)
		}
	}
	return &fault{reason: "does not fit the Go type " + t.String()}
}

// unionFromTree sets the member that holds the value with the fewest properties left over.
func unionFromTree(tree any, target reflect.Value) *fault {
	var best reflect.Value
	chosen := 0
	for i := 1; i < target.NumField() && tree != nil; i++ {
		member := reflect.New(target.Field(i).Type()).Elem()
		if fromTree(tree, member) == nil && (chosen == 0 || leftOver(member) < leftOver(best)) {
			best, chosen = member, i
		}
	}
	if chosen == 0 {
		return &fault{reason: "fits no member of the Go type " + target.Type().String()}
	}
	target.Field(chosen).Set(best)
	return nil
}

func leftOver(member reflect.Value) int {
	member = reflect.Indirect(member)
	if isMarked(member.Type(), objectMark) {
		_, member = propertiesOf(member)
	}
	if member.Kind() == reflect.Map {
		return member.Len()
	}
	return 0
}

func listFromTree(tree []any, target reflect.Value) *fault {
	target.Set(reflect.MakeSlice(target.Type(), len(tree), len(tree)))
	for i, item := range tree {
		if wrong := fromTree(item, target.Index(i)); wrong != nil {
			return wrong.within(strconv.Itoa(i))
		}
	}
	return nil
}

func mapFromTree(tree map[string]any, target reflect.Value) *fault {
	target.Set(reflect.MakeMap(target.Type()))
	for _, name := range sortedKeys(tree) {
		member := reflect.New(target.Type().Elem()).Elem()
		if wrong := fromTree(tree[name], member); wrong != nil {
			return wrong.within(name)
		}
		target.SetMapIndex(reflect.ValueOf(name), member)
	}
	return nil
}

func objectFromTree(tree map[string]any, target reflect.Value) *fault {
	rest := make(map[string]any, len(tree))
	for name, member := range tree {
		rest[name] = member
	}
	properties, extra := propertiesOf(target)
	for _, p := range properties {
		member, has := rest[p.name]
		delete(rest, p.name)
		if !has && p.optional {
			continue
		}
		if !has {
			return &fault{[]string{p.name}, "is required"}
		}
		if p.value.Type().Implements(optionalType) {
			p.value.FieldByName("Present").SetBool(true)
			p.value = p.value.FieldByName("Value")
		} else if p.optional && member == nil {
			return &fault{[]string{p.name}, "may be absent, but not null"}
		}
		if wrong := fromTree(member, p.value); wrong != nil {
			return wrong.within(p.name)
		}
	}
	switch {
	case len(rest) == 0:
		return nil
	case extra.IsValid():
		return mapFromTree(rest, extra)
	}
	return &fault{sortedKeys(rest)[:1], "is not allowed"}
}
