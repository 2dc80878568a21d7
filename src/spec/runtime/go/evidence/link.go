package evidence

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"strings"
)

const (
	dagCBORPrefix = "\x01\x71\x12\x20"
	rawPrefix     = "\x01\x55\x12\x20"
	sha256Prefix  = "\x12\x20"
	maxVarintSize = 7
	linkSize      = len(dagCBORPrefix) + sha256.Size
)

var lowerBase32 = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// A link is a CID in its binary form (envelope.md, "Names"). The empty link stands for none.
type link string

func linkOf(prefix string, block []byte) link { return link(prefix + string(hashOf(block))) }

// isCID reports whether l is a CID of any kind, which will do in a field that no schema names.
func (l link) isCID() bool {
	if strings.HasPrefix(string(l), sha256Prefix) {
		return len(l) == len(sha256Prefix)+sha256.Size
	}
	_, size, digest, ok := l.multihash()
	return ok && size == uint64(len(digest))
}

func (l link) isSHA256V1() bool {
	code, size, _, ok := l.multihash()
	return ok && code == uint64(sha256Prefix[0]) && size == sha256.Size
}

// multihash reads a CIDv1, which is four varints (version, codec, hash function, size) and a digest.
func (l link) multihash() (code, size uint64, digest []byte, ok bool) {
	var numbers [4]uint64
	rest := []byte(l)
	for i := range numbers {
		if numbers[i], rest, ok = cutVarint(rest); !ok {
			return 0, 0, nil, false
		}
	}
	return numbers[2], numbers[3], rest, numbers[0] == 1
}

// cutVarint takes a shortest varint from the start of data.
func cutVarint(data []byte) (n uint64, rest []byte, ok bool) {
	n, used := binary.Uvarint(data)
	if used <= 0 || used > maxVarintSize || used > 1 && data[used-1] == 0 {
		return 0, nil, false
	}
	return n, data[used:], true
}

func (l link) String() string {
	if l == "" {
		return ""
	}
	return "b" + lowerBase32.EncodeToString([]byte(l))
}
