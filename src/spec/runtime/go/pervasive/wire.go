package pervasive

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"net/url"
)

// fields is a JSON object of a request.
type fields map[string]any

// with adds the value unless it is empty.
func (f fields) with(name, value string) fields {
	if value != "" {
		f[name] = value
	}
	return f
}

// encode gives the fields of a request that carry the value under key.
func (p Ports[T]) encode(value T, key string) (fields, error) {
	part, err := p.wrap(value)
	if err != nil {
		return nil, err
	}
	switch kind := kindOf(part.Type); {
	case kind == partsKind:
		parts := []fields{}
		for _, member := range part.Value.([]Part) {
			parts = append(parts, encodeValue(member.Value, "value").with("type", member.Type))
		}
		return fields{"parts": parts}, nil
	case kind != bytesKind && p.bare():
		return fields{key: part.Value}, nil
	// Only bytes can name their media type.
	case kind == jsonKind:
		part.Value = []byte(jsonKey(part.Value))
	case kind == textKind:
		part.Value = []byte(part.Value.(string))
	}
	return encodeValue(part.Value, key).with("type", part.Type), nil
}

func encodeValue(value any, key string) fields {
	if data, is := value.([]byte); is {
		return fields{key: base64.StdEncoding.EncodeToString(data), "encoding": "base64"}
	}
	return fields{key: value}
}

// encoded is a value as the HTTP API writes it.
type encoded struct {
	Type     string
	Value    json.RawMessage
	Encoding string
}

// part gives it as bytes, or as a list of parts that are bytes.
func (e encoded) part(ctx context.Context, d Daemon) (Part, error) {
	switch kind := kindOf(e.Type); {
	case kind == partsKind:
		return e.parts(ctx, d)
	case kind == jsonKind && e.Encoding == "":
		return Part{e.Type, []byte(e.Value)}, nil
	}
	var text string
	if err := json.Unmarshal(e.Value, &text); err != nil {
		return Part{}, unreadable(err)
	}
	switch e.Encoding {
	case "base64":
		data, err := base64.StdEncoding.DecodeString(text)
		return Part{e.Type, data}, unreadable(err)
	case "file":
		data, err := d.read(ctx, "/v1/files/"+url.PathEscape(text)+"/data", nil)
		return Part{e.Type, data}, err
	}
	return Part{e.Type, []byte(text)}, nil
}

func (e encoded) parts(ctx context.Context, d Daemon) (Part, error) {
	var members []encoded
	if err := json.Unmarshal(e.Value, &members); err != nil {
		return Part{}, unreadable(err)
	}
	parts := make([]Part, len(members))
	for i, member := range members {
		var err error
		if parts[i], err = member.part(ctx, d); err != nil {
			return Part{}, err
		}
	}
	return Part{e.Type, parts}, nil
}

func unreadable(err error) error {
	if err == nil {
		return nil
	}
	return Errorf("MALFORMED", "The daemon's answer cannot be read: %w", err)
}
