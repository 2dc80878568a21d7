//go:build go1.20

package evidence

import "crypto/ecdh"

// x25519 is the function of RFC 7748. It fails on a point of small order.
func x25519(scalar, point []byte) ([]byte, error) {
	private, err := ecdh.X25519().NewPrivateKey(scalar)
	if err != nil {
		return nil, err
	}
	public, err := ecdh.X25519().NewPublicKey(point)
	if err != nil {
		return nil, err
	}
	return private.ECDH(public)
}
