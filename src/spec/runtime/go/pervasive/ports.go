package pervasive

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"unicode/utf8"
)

// Part is a value with its media type. Value is a string for text, any value for JSON, a []Part for
// multipart, and otherwise a []byte.
type Part struct {
	Type  string
	Value any
}

// Form is one alternative of an input or output.
type Form struct {
	Type   string
	Schema *Schema
}

// Ports is an input or output. With one form of one media type, T is the value itself. Otherwise it is Part.
type Ports[T any] struct {
	side  string
	forms []Form
}

// Input describes a contract's input.
func Input[T any](forms ...Form) Ports[T] { return Ports[T]{"input", forms} }

// Output describes a contract's output, or each chunk of its stream.
func Output[T any](forms ...Form) Ports[T] { return Ports[T]{"output", forms} }

// Validate fails with INVALID_INPUT or INVALID_OUTPUT unless the value fits.
func (p Ports[T]) Validate(value T) error {
	_, err := p.wrap(value)
	return err
}

// Parse reads and validates data of the given media type, such as the text of a JSON file.
func (p Ports[T]) Parse(mediaType string, data []byte) (T, error) {
	return p.decode(Part{mediaType, data})
}

func (p Ports[T]) bare() bool {
	return len(p.forms) == 1 && !strings.Contains(essence(p.forms[0].Type), "*")
}

// wrap gives the value as it will arrive, with its media type.
func (p Ports[T]) wrap(value T) (Part, error) {
	if part, is := any(value).(Part); is && !p.bare() {
		return p.checked(part)
	}
	return p.checked(Part{p.forms[0].Type, value})
}

// decode gives the value in a part that has arrived, which may still be bytes.
func (p Ports[T]) decode(arrived Part) (value T, err error) {
	part, err := p.checked(arrived)
	switch {
	case err != nil:
	case !p.bare():
		value, _ = any(part).(T)
	case kindOf(part.Type) != jsonKind:
		value, _ = part.Value.(T)
	default:
		if wrong := fromTree(part.Value, reflect.ValueOf(&value).Elem()); wrong != nil {
			err = p.unfit("cannot be read: " + wrong.Error())
		}
	}
	return value, err
}

// same says whether the parts that have arrived are the value that is held. Only a multipart value has several.
func (p Ports[T]) same(held T, parts []Part) (bool, error) {
	one, err := p.wrap(held)
	if err != nil {
		return false, err
	}
	arrived := Part{one.Type, parts}
	if kindOf(one.Type) != partsKind {
		if len(parts) != 1 {
			return false, nil
		}
		arrived = parts[0]
	}
	other, err := p.checked(arrived)
	return err == nil && canonical(one) == canonical(other), err
}

func (p Ports[T]) checked(given Part) (Part, error) {
	part, reason := normal(given, false)
	if reason != "" {
		return part, p.unfit(reason)
	}
	var types, faults []string
	for _, form := range p.forms {
		types = append(types, form.Type)
		if !covers(form.Type, part.Type) {
			continue
		}
		if form.Schema == nil {
			return part, nil
		}
		_, wrong := form.Schema.check(0, part.Value)
		if wrong == nil {
			return part, nil
		}
		faults = append(faults, wrong.Error())
	}
	if faults == nil {
		return part, p.unfit("is " + part.Type + ", not " + strings.Join(types, " or "))
	}
	return part, p.unfit("does not fit its schema: " + strings.Join(faults, "; nor the next: "))
}

func (p Ports[T]) unfit(reason string) error {
	return Errorf("INVALID_"+strings.ToUpper(p.side), "The %s %s", p.side, reason)
}

type kind int

const (
	bytesKind kind = iota
	textKind
	jsonKind
	partsKind
)

var (
	textType     = regexp.MustCompile(`^text/|(/|/x-|\+)(xml|yaml)$`)
	concreteType = whole(`[^/*]+/[^/*]+`)
)

func essence(mediaType string) string {
	name, _, _ := strings.Cut(mediaType, ";")
	return strings.ToLower(strings.TrimSpace(name))
}

func kindOf(mediaType string) kind {
	switch name := essence(mediaType); {
	case strings.HasPrefix(name, "multipart/"):
		return partsKind
	case name == "application/json" || strings.HasSuffix(name, "+json"):
		return jsonKind
	case textType.MatchString(name):
		return textKind
	}
	return bytesKind
}

func covers(accepted, given string) bool {
	start, end, wildcard := strings.Cut(strings.Replace(essence(accepted), "*/*", "*", 1), "*")
	name := essence(given)
	return name == start || wildcard && strings.HasPrefix(name, start) && strings.HasSuffix(name, end)
}

// normal gives a copy whose value is of the kind that its type has, or the reason why there is none.
// Bytes are read as that kind.
func normal(part Part, inner bool) (Part, string) {
	if !concreteType.MatchString(essence(part.Type)) {
		return part, fmt.Sprintf("must have one media type, such as text/plain, not %q", part.Type)
	}
	data, isBytes := part.Value.([]byte)
	switch kindOf(part.Type) {
	case partsKind:
		return normalParts(part, inner)
	case jsonKind:
		var wrong *fault
		if isBytes {
			part.Value, wrong = parseTree(data, 0)
		} else {
			part.Value, wrong = toTree(reflect.ValueOf(part.Value), 0)
		}
		if wrong != nil {
			return part, "is not usable as JSON: " + wrong.Error()
		}
	case textKind:
		if isBytes {
			part.Value = string(data)
		}
		if text, is := part.Value.(string); !is || !utf8.ValidString(text) {
			return part, "must be a string of UTF-8 text"
		}
	case bytesKind:
		if !isBytes {
			return part, fmt.Sprintf("must be a []byte, not %T", part.Value)
		}
	}
	return part, ""
}

func normalParts(part Part, inner bool) (Part, string) {
	given, is := part.Value.([]Part)
	if inner || !is {
		return part, "must be a list of parts, none of them multipart"
	}
	parts := make([]Part, len(given))
	for i := range given {
		var reason string
		if parts[i], reason = normal(given[i], true); reason != "" {
			return part, reason
		}
	}
	return Part{part.Type, parts}, ""
}

// canonical gives text that is the same for two normal parts exactly when they mean the same.
func canonical(part Part) string {
	switch kindOf(part.Type) {
	case partsKind:
		var members []string
		for _, member := range part.Value.([]Part) {
			members = append(members, canonical(member))
		}
		return fmt.Sprintf("%q", members)
	case jsonKind:
		return essence(part.Type) + " " + jsonKey(part.Value)
	case textKind:
		// The node drops a byte-order mark from text that it is given as bytes.
		return essence(part.Type) + " " + strings.TrimPrefix(part.Value.(string), "\ufeff")
	}
	return fmt.Sprintf("%s %s", essence(part.Type), part.Value)
}
