package evidence

import (
	"bytes"
	"crypto/ed25519"
	"math/big"
)

const pointSize = 32

var (
	neutralPoint = littleEndian(big.NewInt(1))

	fieldPrime, _ = new(big.Int).SetString("7fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffed", 16)
	// orderProbe is five times the group order, less 1. That is a multiple of 8, is -1 modulo the
	// group order, and is left as it is by X25519's clamping.
	orderProbe, _ = new(big.Int).SetString("50000000000000000000000000000000685ae1592ed6102fb85bef83d0cd23a0", 16)
)

// verifies applies the Ed25519 rule of envelope.md.
//
// ed25519.Verify checks that the key is on the curve and that S is below the group order, and compares
// R's bytes with the canonical encoding of [S]B - [k]A. So once the key has prime order, an R that
// passes is canonical and either has prime order or is the neutral point.
func verifies(did string, message, signature []byte) bool {
	key := publicKeyOf(did)
	return key != nil &&
		ed25519.Verify(key, message, signature) &&
		!bytes.Equal(signature[:pointSize], neutralPoint) &&
		hasPrimeOrder(key)
}

// hasPrimeOrder reports whether a point on the curve is canonically encoded and has prime order.
//
// X25519 by orderProbe drops a point's small-order component and negates the rest, which leaves the
// u-coordinate as it was only if there was no such component. It fails on a point of small order.
func hasPrimeOrder(point []byte) bool {
	y := new(big.Int).SetBytes(reversed(point))
	y.SetBit(y, 255, 0)
	if y.Cmp(fieldPrime) >= 0 {
		return false
	}
	// The same key as X25519 writes it: u = (1 + y) / (1 - y) (RFC 7748, section 4.1).
	one := big.NewInt(1)
	u := new(big.Int).ModInverse(new(big.Int).Sub(one, y), fieldPrime)
	if u == nil {
		return false
	}
	u.Mul(u, y.Add(y, one)).Mod(u, fieldPrime)
	product, err := x25519(littleEndian(orderProbe), littleEndian(u))
	return err == nil && bytes.Equal(product, littleEndian(u))
}

func littleEndian(n *big.Int) []byte { return reversed(n.FillBytes(make([]byte, pointSize))) }

func reversed(b []byte) []byte {
	out := make([]byte, len(b))
	for i := range b {
		out[len(b)-1-i] = b[i]
	}
	return out
}
