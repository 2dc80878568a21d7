package evidence

import (
	"bytes"
	"crypto/ed25519"
)

const (
	envelopeDomain = "pervasive.link/envelope/1\x00"
	// A list of two, whose first is a string of 64 bytes.
	envelopeOpening = "\x82\x58\x40"
	payloadOffset   = len(envelopeOpening) + ed25519.SignatureSize
	nonceSize       = 16
	maxEnvelopeSize = 64 << 10
	maxReceiptSize  = 1 << 20
)

// An envelope follows its schema and is signed by its sender. Absent fields are zero.
type envelope struct {
	cid                                    link
	kind, sender, audience, overlay, trace string
	time, expiry                           int64
	links, body                            object
}

func isEnvelope(block []byte) bool { return bytes.HasPrefix(block, []byte(envelopeOpening[:1])) }

// openEnvelope makes the checks of envelope.md, "Checks on arrival", up to the signature.
func openEnvelope(block []byte) (*envelope, error) {
	if len(block) > maxReceiptSize {
		return nil, errorf("TOO_LARGE", "an envelope has more than 1 MiB")
	}
	if !bytes.HasPrefix(block, []byte(envelopeOpening)) {
		return nil, malformed("an envelope does not start with a signature of 64 bytes")
	}
	decoded, err := decode(block)
	if err != nil {
		return nil, err
	}
	// The opening bytes say that this is a list of two.
	payload, ok := decoded.([]any)[1].(object)
	if !ok {
		return nil, malformed("an envelope's payload is not a map")
	}
	if err := checkForm(payload); err != nil {
		return nil, err
	}
	if len(block) > maxEnvelopeSize && payload.text("type") != "TaskDone" {
		return nil, errorf("TOO_LARGE", "an envelope has more than 64 KiB")
	}
	e := &envelope{
		cid:      linkOf(dagCBORPrefix, block),
		kind:     payload.text("type"),
		sender:   payload.text("sender"),
		audience: payload.text("audience"),
		overlay:  payload.text("overlay"),
		trace:    payload.text("trace"),
		time:     payload.integer("time"),
		expiry:   payload.integer("expiry"),
		links:    payload.object("links"),
		body:     payload.object("body"),
	}
	signed := append([]byte(envelopeDomain), block[payloadOffset:]...)
	if !verifies(e.sender, signed, block[len(envelopeOpening):payloadOffset]) {
		return nil, errorf("BAD_SIGNATURE", "%s is not signed by %s", e.kind, e.sender)
	}
	return e, nil
}

func checkForm(payload object) error {
	if version := payload["version"]; hasType(version, "number") && version != int64(1) {
		return errorf("UNSUPPORTED", "an envelope is of version %v; this checker knows 1", version)
	}
	if err := conform(payload, "Header"); err != nil {
		return err
	}
	if len(payload.bytes("nonce")) != nonceSize {
		return malformed("Header.nonce must have %d bytes", nonceSize)
	}
	if required := payload.texts("requires"); len(required) > 0 {
		return errorf("UNSUPPORTED", "an envelope requires %+q, which this checker lacks", required[0])
	}
	kind := payload.text("type")
	if !contains(protocol.Messages, kind) {
		return errorf("UNSUPPORTED", "an envelope is of the unknown type %+q", kind)
	}
	return conform(payload, kind)
}
