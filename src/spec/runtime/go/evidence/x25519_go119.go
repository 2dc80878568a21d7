//go:build !go1.20

package evidence

import (
	_ "crypto/tls" // Links in the standard library's X25519.
	_ "unsafe"     // For go:linkname.
)

// x25519 is the function of RFC 7748. It fails on a point of small order.
//
// Go 1.19 has it for TLS, but exports it only from 1.20 on, as crypto/ecdh.
//
//go:linkname x25519 vendor/golang.org/x/crypto/curve25519.X25519
func x25519(scalar, point []byte) ([]byte, error)
