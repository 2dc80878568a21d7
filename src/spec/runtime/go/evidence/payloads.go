package evidence

import "fmt"

// The bounds of envelope.md, "Payloads".
const (
	saltSize       = 16
	maxData        = 8 << 20
	framing        = 128
	partFraming    = 384
	maxPayloadSize = maxData + framing + 1024*partFraming
)

type payload struct {
	value    Value
	size     int64
	previous link
	chain    chain
}

// A chain is what is present of a stream, from one chunk back.
type chain struct {
	length, size int64
	whole        bool
}

// addSizes stops just past the largest size that a Receipt can give, so that no sum overflows.
func addSizes(a, b int64) int64 {
	if a+b > maxInteger {
		return maxInteger + 1
	}
	return a + b
}

func openPayload(block []byte) (*payload, error) {
	if len(block) > maxPayloadSize {
		return nil, errorf("TOO_LARGE", "it is larger than any Payload")
	}
	decoded, err := decode(block)
	if err != nil {
		return nil, err
	}
	if err := conform(decoded, "Payload"); err != nil {
		return nil, err
	}
	fields := decoded.(object)
	if len(fields.bytes("salt")) != saltSize {
		return nil, malformed("Payload.salt must have %d bytes", saltSize)
	}
	parts := fields.objects("content")
	if only := fields.object("content"); only != nil {
		parts = []object{only}
	}
	p := &payload{value: make(Value, len(parts)), previous: fields.link("previous")}
	inline := 0
	for i, part := range parts {
		data := part.bytes("data")
		p.value[i] = Part{Type: part.text("type"), Size: int64(len(data)), Data: data}
		if part.has("file") {
			p.value[i].Size, p.value[i].File = part.integer("size"), part.link("file").String()
		}
		p.size = addSizes(p.size, p.value[i].Size)
		inline += len(data)
	}
	if inline > maxData || len(block)-inline > framing+partFraming*len(parts) {
		return nil, errorf("TOO_LARGE", "a Payload has too much data, or too much beside its data")
	}
	return p, nil
}

// payloads are those to which a file's envelopes commit. Any of them may have been withheld.
type payloads map[link]*payload

func (ps payloads) value(cid link) Value {
	if p := ps[cid]; p != nil {
		return p.value
	}
	return nil
}

// chunks gives the stream that ends in last, or nil if it is not all there.
func (ps payloads) chunks(last link) []Value {
	if last == "" {
		return []Value{}
	}
	if ps[last] == nil || !ps[last].chain.whole {
		return nil
	}
	chunks := make([]Value, ps[last].chain.length)
	for i := len(chunks) - 1; i >= 0; i-- {
		chunks[i], last = ps[last].value, ps[last].previous
	}
	return chunks
}

// open follows a chain back from last through attachments. Each Payload is opened and measured once,
// however many envelopes share it.
func (ps payloads) open(last link, attachments map[link][]byte) (chain, error) {
	var fresh []*payload
	for ps[last] == nil && attachments[last] != nil {
		p, err := openPayload(attachments[last])
		if err != nil {
			return chain{}, inBlock(last, err)
		}
		ps[last], last, fresh = p, p.previous, append(fresh, p)
	}
	measured := chain{whole: last == ""}
	if p := ps[last]; p != nil {
		measured = p.chain
	}
	for i := len(fresh) - 1; i >= 0; i-- {
		measured = chain{measured.length + 1, addSizes(measured.size, fresh[i].size), measured.whole}
		fresh[i].chain = measured
	}
	return measured, nil
}

// checkPayloads opens the attachments to which envelopes commit, and checks them against those.
func (g *graph) checkPayloads(attachments map[link][]byte) payloads {
	ps := payloads{}
	take := func(owner *envelope, last link, length int64) (c chain) {
		if g.err == nil {
			c, g.err = ps.open(last, attachments)
		}
		g.must(owner, last == "" || c.length <= length && c.whole == (c.length == length),
			fmt.Sprintf("commit by %s to a chain of %d", last, length))
		return c
	}
	for _, e := range g.all("TaskStart", "TaskReply") {
		take(e, e.body.link("input"), 1)
	}
	for _, progress := range g.all("TaskProgress") {
		take(progress, progress.body.link("question"), 1)
	}
	for _, receipt := range g.all("TaskDone") {
		body, metrics, length := receipt.body, receipt.body.object("metrics"), int64(1)
		if body.has("chunks") {
			length = body.integer("chunks")
		}
		input, output := take(receipt, body.link("input"), 1), take(receipt, body.link("output"), length)
		g.must(receipt, !input.whole || input.size == metrics.integer("inputSize"), "give its input's size")
		g.must(receipt, !output.whole || output.size == metrics.integer("outputSize"), "give its output's size")
		take(receipt, body.object("error").link("detail"), 1)
	}
	return ps
}
