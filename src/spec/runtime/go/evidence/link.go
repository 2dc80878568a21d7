package evidence

import (
	"crypto/sha256"
	"encoding/base32"
)

const (
	dagCBORPrefix = "\x01\x71\x12\x20"
	rawPrefix     = "\x01\x55\x12\x20"
	linkSize      = len(dagCBORPrefix) + sha256.Size
)

var lowerBase32 = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// A link is a CID in its binary form (envelope.md, "Names"). The empty link stands for none.
type link string

func linkOf(prefix string, block []byte) link {
	digest := sha256.Sum256(block)
	return link(prefix + string(digest[:]))
}

func (l link) has(prefix string) bool {
	return len(l) == linkSize && string(l[:len(prefix)]) == prefix
}

func (l link) String() string {
	if l == "" {
		return ""
	}
	return "b" + lowerBase32.EncodeToString([]byte(l))
}
