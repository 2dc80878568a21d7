package evidence

import "bytes"

// The bounds of envelope.md, "Payloads" and "Files".
const (
	saltSize       = 16
	maxData        = 8 << 20
	framing        = 128
	partFraming    = 384
	maxPayloadSize = maxData + framing + 1024*partFraming
	fileChunkSize  = 1 << 20
)

// A Part is data of one media type. It has either Data, or the CID of a File that is not in the
// evidence.
type Part struct {
	Type string
	Size int64
	Data []byte
	File string
}

// A Value is an input, an output or a chunk. It has one Part unless it is multipart.
type Value []Part

// Holds reports whether these are the bytes that were committed to.
func (p Part) Holds(data []byte) bool {
	if p.File == "" {
		return bytes.Equal(data, p.Data)
	}
	return int64(len(data)) == p.Size && fileLink(data).String() == p.File
}

func fileLink(data []byte) link {
	var chunks []any
	for rest := bytes.NewBuffer(data); rest.Len() > 0; {
		chunks = append(chunks, linkOf(rawPrefix, rest.Next(fileChunkSize)))
	}
	manifest := object{"schema": "pl.schema/File.v1", "size": int64(len(data)), "chunks": chunks}
	return linkOf(dagCBORPrefix, encode(manifest))
}

type payload struct {
	value    Value
	size     int64
	previous link
	chain    *chain // Set once it is known to be an output or a chunk.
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

func openPayload(decoded any, blockSize int) (*payload, error) {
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
	if inline > maxData || blockSize-inline > framing+partFraming*len(parts) {
		return nil, errorf("TOO_LARGE", "a Payload has too much data, or too much beside its data")
	}
	return p, nil
}

// payloads are those of one file. Any of them may have been withheld.
type payloads map[link]*payload

func (ps payloads) value(cid link) Value {
	if p := ps[cid]; p != nil {
		return p.value
	}
	return nil
}

// chunks gives the stream that ends in last, or nil if it is not all there.
func (ps payloads) chunks(last link) []Value {
	stream := ps.chain(last)
	if !stream.whole {
		return nil
	}
	chunks := make([]Value, stream.length)
	for i := len(chunks) - 1; i >= 0; i-- {
		chunks[i], last = ps[last].value, ps[last].previous
	}
	return chunks
}

// chain measures each chunk once, however many Receipts share it.
func (ps payloads) chain(last link) chain {
	var unmeasured []*payload
	for ps[last] != nil && ps[last].chain == nil {
		unmeasured = append(unmeasured, ps[last])
		last = ps[last].previous
	}
	measured := &chain{whole: last == ""}
	if p := ps[last]; p != nil {
		measured = p.chain
	}
	for i := len(unmeasured) - 1; i >= 0; i-- {
		measured = &chain{measured.length + 1, addSizes(measured.size, unmeasured[i].size), measured.whole}
		unmeasured[i].chain = measured
	}
	return *measured
}

// checkPayloads checks that every Payload among blocks is committed to, and agrees with its Receipt.
func (g *graph) checkPayloads(ps payloads, blocks []block) {
	single := map[link]bool{}
	for _, e := range g.all("TaskStart", "TaskReply") {
		single[e.body.link("input")] = true
	}
	for _, progress := range g.all("TaskProgress") {
		single[progress.body.link("question")] = true
	}
	for _, receipt := range g.all("TaskDone") {
		g.checkSizes(receipt, ps)
		single[receipt.body.object("error").link("detail")] = true
		if !receipt.body.has("chunks") {
			single[receipt.body.link("output")] = true
		}
	}
	for _, b := range blocks {
		switch p := ps[b.cid]; {
		case p == nil || g.err != nil:
		case single[b.cid] && p.previous != "":
			g.err = invalid("Payload %s has a previous, but is not a chunk of a stream", b.cid)
		case !single[b.cid] && p.chain == nil:
			g.err = invalid("nothing in the file commits to Payload %s", b.cid)
		}
	}
}

func (g *graph) checkSizes(receipt *envelope, ps payloads) {
	body, metrics := receipt.body, receipt.body.object("metrics")
	input := ps[body.link("input")]
	g.must(receipt, input == nil || input.size == metrics.integer("inputSize"), "give its input's size")
	if !body.has("output") {
		return
	}
	output, count := ps.chain(body.link("output")), int64(1)
	if body.has("chunks") {
		count = body.integer("chunks")
	}
	g.must(receipt, output.length <= count && output.whole == (output.length == count), "count its chunks")
	g.must(receipt, !output.whole || output.size == metrics.integer("outputSize"), "give its output's size")
}
