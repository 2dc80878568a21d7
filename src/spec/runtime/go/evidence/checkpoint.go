package evidence

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"regexp"
	"strconv"
	"strings"
)

const keyIDSize = 4

var (
	checkpointText = regexp.MustCompile(`^([^/\n]+)/[0-9a-f]{16}\n(0|[1-9][0-9]*)\n([^\n]+)\n(?:[^\n]+\n)*$`)
	signatureLine  = regexp.MustCompile(`^\x{2014} ([^ +]+) ([^ ]+)$`)
)

// A checkpoint is a log's size and root, as its keeper has signed them (evidence.md, "Checkpoints").
type checkpoint struct {
	keeper string
	size   int64
	root   []byte
}

func openCheckpoint(note string) (*checkpoint, error) {
	text, signatures, _ := strings.Cut(note, "\n\n")
	text += "\n"
	lines := checkpointText.FindStringSubmatch(text)
	if lines == nil || !strings.HasSuffix(signatures, "\n") {
		return nil, malformed("a checkpoint is not an origin, a size and a root, followed by signatures")
	}
	size, err := strconv.ParseInt(lines[2], 10, 64)
	root := fromBase64(lines[3])
	if err != nil || size > maxInteger || len(root) != sha256.Size {
		return nil, malformed("a checkpoint's size or root is out of range")
	}
	if err := checkSigned(lines[1], text, strings.Split(strings.TrimSuffix(signatures, "\n"), "\n")); err != nil {
		return nil, err
	}
	return &checkpoint{keeper: lines[1], size: size, root: root}, nil
}

func checkSigned(keeper, text string, lines []string) error {
	key, err := publicKeyOf(keeper)
	if err != nil {
		return err
	}
	keyID := hashOf([]byte(keeper+"\n\x01"), key)[:keyIDSize]
	own, sound := 0, 0
	for _, line := range lines {
		parts := signatureLine.FindStringSubmatch(line)
		if parts == nil || fromBase64(parts[2]) == nil {
			return malformed("a checkpoint has a line that is not a signature")
		}
		if signed := fromBase64(parts[2]); parts[1] == keeper && bytes.HasPrefix(signed, keyID) {
			own++
			if verifies(key, []byte(text), signed[keyIDSize:]) {
				sound++
			}
		}
	}
	if own == 0 || sound < own {
		return errorf("BAD_SIGNATURE", "a checkpoint is not signed by %s", keeper)
	}
	return nil
}

// fromBase64 gives nil for all but canonical, padded base64.
func fromBase64(text string) []byte {
	decoded, err := base64.StdEncoding.DecodeString(text)
	if err != nil || base64.StdEncoding.EncodeToString(decoded) != text {
		return nil
	}
	return decoded
}
