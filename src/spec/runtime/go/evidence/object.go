package evidence

// An object is a decoded map. Its values are nil, bool, int64, float64, string, []byte, link, []any
// and object. Its getters are for fields that a schema has checked, and give the zero value for one
// that is absent.
type object map[string]any

func (o object) has(name string) bool {
	_, ok := o[name]
	return ok
}

func (o object) flag(name string) bool        { return field[bool](o, name) }
func (o object) integer(name string) int64    { return field[int64](o, name) }
func (o object) text(name string) string      { return field[string](o, name) }
func (o object) bytes(name string) []byte     { return field[[]byte](o, name) }
func (o object) link(name string) link        { return field[link](o, name) }
func (o object) object(name string) object    { return field[object](o, name) }
func (o object) texts(name string) []string   { return items[string](o, name) }
func (o object) links(name string) []link     { return items[link](o, name) }
func (o object) objects(name string) []object { return items[object](o, name) }

func field[T any](o object, name string) T {
	value, _ := o[name].(T)
	return value
}

func items[T any](o object, name string) []T {
	list := field[[]any](o, name)
	typed := make([]T, len(list))
	for i, item := range list {
		typed[i], _ = item.(T)
	}
	return typed
}
