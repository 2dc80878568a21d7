package evidence

import (
	"bytes"
	"encoding/binary"
)

type block struct {
	cid  link
	data []byte
}

// readCAR gives the blocks of a CARv1 file in order, the root first. Each has the hash of its CID
// (evidence.md, "The evidence file").
func readCAR(car []byte) ([]block, error) {
	header, rest, err := cutSection(car)
	if err != nil {
		return nil, err
	}
	var blocks []block
	seen := map[link]bool{}
	for len(rest) > 0 {
		var section []byte
		if section, rest, err = cutSection(rest); err != nil {
			return nil, err
		}
		if len(section) < linkSize {
			return nil, malformed("block %d is too short to have a CID", len(blocks))
		}
		if !bytes.HasPrefix(section, []byte(dagCBORPrefix)) {
			return nil, invalid("block %d is not named by a dag-cbor CIDv1 with SHA-256", len(blocks))
		}
		b := block{cid: link(section[:linkSize]), data: section[linkSize:]}
		if linkOf(dagCBORPrefix, b.data) != b.cid {
			return nil, invalid("block %s does not have the hash of its CID", b.cid)
		}
		if seen[b.cid] {
			return nil, invalid("block %s stands twice", b.cid)
		}
		seen[b.cid] = true
		blocks = append(blocks, b)
	}
	if len(blocks) == 0 {
		return nil, malformed("this is not a CAR file, or it has no blocks")
	}
	if !bytes.Equal(header, encode(object{"roots": []any{blocks[0].cid}, "version": int64(1)})) {
		return nil, invalid("this is not a CARv1 file whose one root is its first block")
	}
	return blocks, nil
}

func cutSection(data []byte) (section, rest []byte, err error) {
	if _, used := binary.Uvarint(data); used <= 0 || used > maxVarintSize {
		return nil, nil, malformed("a section does not start with its length")
	}
	size, data, ok := cutVarint(data)
	if !ok {
		return nil, nil, invalid("a section's length is not a shortest varint")
	}
	if size > uint64(len(data)) {
		return nil, nil, malformed("the file is cut short: a section has %d of its %d bytes", len(data), size)
	}
	return data[:size], data[size:], nil
}
