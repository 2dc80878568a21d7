package evidence

import "bytes"

// Of envelope.md, "Files".
const fileChunkSize = 1 << 20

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
