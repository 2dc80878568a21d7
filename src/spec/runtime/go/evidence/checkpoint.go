package evidence

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
)

const (
	maxNoteUnits   = 16_384 // In UTF-16.
	keyIDSize      = 4
	noteKey        = 0x01
	cosignatureKey = 0x04
	timeSize       = 8
	year10000      = 253_402_300_800
)

var (
	checkpointHead = regexp.MustCompile(`^([^/\n]+)/[0-9a-f]{16}\n(0|[1-9][0-9]{0,14})\n([^\n]+)\n`)
	signatureLine  = regexp.MustCompile(`^\x{2014} ([^ +]+) ([^ ]+)$`)
)

// A checkpoint is a log's size and root, as its keeper has signed them (evidence.md, "Checkpoints").
type checkpoint struct {
	keeper string
	size   int64
	root   []byte
}

func openCheckpoint(note string) (*checkpoint, error) {
	if len(utf16.Encode([]rune(note))) > maxNoteUnits {
		return nil, malformed("a checkpoint is too long")
	}
	gap := strings.LastIndex(note, "\n\n")
	text := note[:gap+1]
	head := checkpointHead.FindStringSubmatch(text)
	if head == nil || publicKeyOf(head[1]) == nil || !strings.HasSuffix(note, "\n") {
		return nil, malformed("a checkpoint is not an origin, a size and a root, followed by signatures")
	}
	size, err := strconv.ParseInt(head[2], 10, 64)
	root := fromBase64(head[3])
	if err != nil || len(root) != sha256.Size {
		return nil, malformed("a checkpoint's root is not a SHA-256 hash")
	}
	var signatures []noteSignature
	for _, line := range strings.Split(strings.TrimSuffix(note[gap+2:], "\n"), "\n") {
		parts := signatureLine.FindStringSubmatch(line)
		if parts == nil || fromBase64(parts[2]) == nil {
			return nil, malformed("a checkpoint has a line that is not a signature")
		}
		signatures = append(signatures, noteSignature{name: parts[1], signed: fromBase64(parts[2])})
	}
	if err := checkSignatures(head[1], text, signatures); err != nil {
		return nil, err
	}
	return &checkpoint{keeper: head[1], size: size, root: root}, nil
}

type noteSignature struct {
	name   string
	signed []byte
}

// as gives what follows the key id, if that is the id of the name's key of that kind.
func (s noteSignature) as(kind byte) (signature []byte, ok bool) {
	key := publicKeyOf(s.name)
	if key == nil || !bytes.HasPrefix(s.signed, hashOf([]byte(s.name), []byte{'\n', kind}, key)[:keyIDSize]) {
		return nil, false
	}
	return s.signed[keyIDSize:], true
}

func checkSignatures(keeper, text string, signatures []noteSignature) error {
	signed, forged := false, false
	for _, s := range signatures {
		if signature, ok := s.as(noteKey); ok && s.name == keeper {
			signed, forged = true, forged || !verifies(keeper, []byte(text), signature)
		}
		if stamped, ok := s.as(cosignatureKey); ok && s.name != keeper && !cosigns(s.name, text, stamped) {
			return errorf("BAD_SIGNATURE", "a checkpoint is not co-signed by %s", s.name)
		}
	}
	if !signed || forged {
		return errorf("BAD_SIGNATURE", "a checkpoint is not signed by %s", keeper)
	}
	return nil
}

// cosigns checks a time and a signature (witness.md, "Cosignatures").
func cosigns(witness, text string, stamped []byte) bool {
	if len(stamped) < timeSize {
		return false
	}
	time := binary.BigEndian.Uint64(stamped)
	message := fmt.Sprintf("cosignature/v1\ntime %d\n%s", time, text)
	return time < year10000 && verifies(witness, []byte(message), stamped[timeSize:])
}

// fromBase64 gives nil for all but canonical, padded base64.
func fromBase64(text string) []byte {
	decoded, err := base64.StdEncoding.DecodeString(text)
	if err != nil || base64.StdEncoding.EncodeToString(decoded) != text {
		return nil
	}
	return decoded
}
