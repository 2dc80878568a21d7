package evidence

import (
	"math"
	"unicode/utf8"
)

// CBOR's major types, and the simple values that DAG-CBOR keeps.
const (
	majorUnsigned byte = iota
	majorNegative
	majorBytes
	majorText
	majorList
	majorMap
	majorTag
	majorSimple

	cborFalse   = 0xf4
	cborTrue    = 0xf5
	cborNull    = 0xf6
	cborFloat64 = 0xfb
	linkTag     = 42
)

const (
	maxDepth   = 64
	maxInteger = 1<<53 - 1
	// No valid block has more values than the largest envelope has bytes.
	maxValues = 1 << 20
)

// argumentForms are the longer forms of an argument, which the low bits 24 to 27 announce.
var argumentForms = [...]struct{ size, least uint64 }{{1, 24}, {2, 1 << 8}, {4, 1 << 16}, {8, 1 << 32}}

// decode reads canonical DAG-CBOR (envelope.md, "Canonical encoding"), and no other encoding of the
// same value. Byte strings in the result share data's memory.
func decode(data []byte) (any, error) {
	d := decoder{data: data}
	value := d.value(1)
	if d.offset != len(data) {
		d.fail("bytes follow the end")
	}
	return value, d.err
}

// A decoder keeps its first error, and reads nothing after it.
type decoder struct {
	data   []byte
	offset int
	values int
	err    error
}

func (d *decoder) stop(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *decoder) fail(why string) {
	d.stop(malformed("not canonical DAG-CBOR at byte %d: %s", d.offset, why))
}

func (d *decoder) take(size uint64) []byte {
	if size > uint64(len(d.data)-d.offset) {
		d.fail("it is cut short")
	}
	if d.err != nil {
		return nil
	}
	start := d.offset
	d.offset += int(size)
	return d.data[start:d.offset:d.offset]
}

func (d *decoder) number(size uint64) (n uint64) {
	for _, b := range d.take(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (d *decoder) argument(initial byte) uint64 {
	info := int(initial & 0x1f)
	if info < 24 {
		return uint64(info)
	}
	if info-24 >= len(argumentForms) {
		d.fail("a length is indefinite or reserved")
		return 0
	}
	form := argumentForms[info-24]
	n := d.number(form.size)
	if n < form.least {
		d.fail("a number takes more bytes than it needs")
	}
	return n
}

func (d *decoder) value(depth int) any {
	if d.values++; d.values > maxValues {
		d.stop(errorf("TOO_LARGE", "it has more than %d values", maxValues))
	}
	initial := byte(d.number(1))
	major := initial >> 5
	if major == majorSimple {
		return d.simple(initial)
	}
	n := d.argument(initial)
	switch major {
	case majorUnsigned:
		return d.integer(n, maxInteger)
	case majorNegative:
		return -1 - d.integer(n, maxInteger-1)
	case majorBytes:
		return d.take(n)
	case majorText:
		return d.text(d.take(n))
	case majorTag:
		return d.link(n)
	}
	if depth > maxDepth {
		d.stop(errorf("TOO_DEEP", "it nests more than %d deep", maxDepth))
	}
	if major == majorList {
		return d.list(n, depth)
	}
	return d.object(n, depth)
}

func (d *decoder) integer(n, most uint64) int64 {
	if n > most {
		d.fail("an integer is past 2^53 - 1")
	}
	return int64(n)
}

func (d *decoder) simple(initial byte) any {
	switch initial {
	case cborFalse, cborTrue:
		return initial == cborTrue
	case cborNull:
		return nil
	case cborFloat64:
		f := math.Float64frombits(d.number(8))
		if math.IsNaN(f) || math.IsInf(f, 0) {
			d.fail("a float is not finite")
		} else if f == math.Trunc(f) && math.Abs(f) <= maxInteger {
			d.fail("a whole number is a float")
		}
		return f
	}
	d.fail("a simple value is not false, true, null or a 64-bit float")
	return nil
}

// content reads a string that must be of the given major type.
func (d *decoder) content(major byte, otherwise string) []byte {
	initial := byte(d.number(1))
	if initial>>5 != major {
		d.fail(otherwise)
	}
	return d.take(d.argument(initial))
}

func (d *decoder) text(encoded []byte) string {
	if !utf8.Valid(encoded) {
		d.fail("text is not UTF-8")
	}
	return string(encoded)
}

func (d *decoder) link(tag uint64) link {
	if tag != linkTag {
		d.fail("a tag is not 42")
	}
	content := d.content(majorBytes, "a link is not a byte string")
	if len(content) == 0 || content[0] != 0 || !link(content[1:]).isCID() {
		d.fail("a link is not a CID")
		return ""
	}
	return link(content[1:])
}

// list and object grow as items arrive, since the size that the input claims may be false.
func (d *decoder) list(size uint64, depth int) []any {
	var list []any
	for i := uint64(0); i < size && d.err == nil; i++ {
		list = append(list, d.value(depth+1))
	}
	return list
}

func (d *decoder) object(size uint64, depth int) object {
	fields := object{}
	var last string
	for i := uint64(0); i < size && d.err == nil; i++ {
		key := d.text(d.content(majorText, "a map key is not text"))
		if i > 0 && !keyBefore(last, key) {
			d.fail("map keys are repeated or out of order")
		}
		fields[key], last = d.value(depth+1), key
	}
	switch slash := fields["/"]; slash.(type) {
	case string, int64, float64, bool:
		if slash == fields["bytes"] {
			d.fail(`a map has the same value under "/" and "bytes"`)
		}
	}
	return fields
}

func keyBefore(a, b string) bool { return len(a) < len(b) || len(a) == len(b) && a < b }
