package evidence

import (
	"encoding/binary"
	"fmt"
	"math"
	"sort"
)

// encode gives the canonical DAG-CBOR of a value such as decode returns.
func encode(value any) []byte { return appendValue(nil, value) }

func appendValue(out []byte, value any) []byte {
	switch v := value.(type) {
	case nil:
		return append(out, cborNull)
	case bool:
		if v {
			return append(out, cborTrue)
		}
		return append(out, cborFalse)
	case int64:
		if v < 0 {
			return appendHead(out, majorNegative, uint64(-1-v))
		}
		return appendHead(out, majorUnsigned, uint64(v))
	case float64:
		return binary.BigEndian.AppendUint64(append(out, cborFloat64), math.Float64bits(v))
	case []byte:
		return append(appendHead(out, majorBytes, uint64(len(v))), v...)
	case string:
		return append(appendHead(out, majorText, uint64(len(v))), v...)
	case link:
		return appendValue(appendHead(out, majorTag, linkTag), []byte("\x00"+v))
	case []any:
		out = appendHead(out, majorList, uint64(len(v)))
		for _, item := range v {
			out = appendValue(out, item)
		}
		return out
	case object:
		out = appendHead(out, majorMap, uint64(len(v)))
		for _, key := range v.keys() {
			out = appendValue(appendValue(out, key), v[key])
		}
		return out
	}
	panic(fmt.Sprintf("evidence: DAG-CBOR has no %T", value))
}

func appendHead(out []byte, major byte, n uint64) []byte {
	for i := len(argumentForms) - 1; i >= 0; i-- {
		if form := argumentForms[i]; n >= form.least {
			wide := binary.BigEndian.AppendUint64(nil, n)
			return append(append(out, major<<5|byte(24+i)), wide[8-form.size:]...)
		}
	}
	return append(out, major<<5|byte(n))
}

// keys lists the names of the fields in canonical order.
func (o object) keys() []string {
	keys := make([]string, 0, len(o))
	for key := range o {
		keys = append(keys, key)
	}
	sort.Slice(keys, func(i, j int) bool { return keyBefore(keys[i], keys[j]) })
	return keys
}
