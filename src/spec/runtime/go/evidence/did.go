package evidence

import (
	"bytes"
	"crypto/ed25519"
	"math/big"
	"strings"
)

const (
	didPrefix    = "did:key:z"
	didDigits    = 47
	base58Digits = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
)

var ed25519Codec = []byte{0xed, 0x01}

// publicKeyOf gives nil if did is not an Ed25519 did:key.
func publicKeyOf(did string) ed25519.PublicKey {
	digits := strings.TrimPrefix(did, didPrefix)
	if digits != did && len(digits) == didDigits && strings.Trim(digits, base58Digits) == "" {
		number, base := new(big.Int), big.NewInt(58)
		for _, digit := range digits {
			number.Mul(number, base).Add(number, big.NewInt(int64(strings.IndexRune(base58Digits, digit))))
		}
		if key := number.Bytes(); len(key) == len(ed25519Codec)+pointSize && bytes.HasPrefix(key, ed25519Codec) {
			return key[len(ed25519Codec):]
		}
	}
	return nil
}
