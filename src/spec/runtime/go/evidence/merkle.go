package evidence

import (
	"bytes"
	"crypto/sha256"
	"math/bits"
)

func hashOf(pieces ...[]byte) []byte {
	digest := sha256.Sum256(bytes.Join(pieces, nil))
	return digest[:]
}

func leafHash(leaf link) []byte          { return hashOf([]byte{0}, []byte(leaf)) }
func nodeHash(left, right []byte) []byte { return hashOf([]byte{1}, left, right) }

// treeRoot is the Merkle tree hash of RFC 6962, section 2.1.
func treeRoot(leaves []link) []byte {
	switch len(leaves) {
	case 0:
		return hashOf()
	case 1:
		return leafHash(leaves[0])
	}
	split := 1 << (bits.Len(uint(len(leaves)-1)) - 1)
	return nodeHash(treeRoot(leaves[:split]), treeRoot(leaves[split:]))
}

// includes reports whether path leads from the hash leaf to root (RFC 9162, section 2.1.3.2).
func includes(root []byte, size, index uint64, leaf []byte, path [][]byte) bool {
	if index >= size || len(leaf) != sha256.Size {
		return false
	}
	last, reached := size-1, leaf
	for _, sibling := range path {
		if last == 0 || len(sibling) != sha256.Size {
			return false
		}
		if index%2 == 1 || index == last {
			reached = nodeHash(sibling, reached)
			for index%2 == 0 && index != 0 {
				index, last = index>>1, last>>1
			}
		} else {
			reached = nodeHash(reached, sibling)
		}
		index, last = index>>1, last>>1
	}
	return last == 0 && bytes.Equal(reached, root)
}
