package evidence

import (
	"errors"
	"fmt"
)

// Error says why evidence was refused. Match on Code; the message is for people.
type Error struct {
	Code    string
	Message string
}

func (e *Error) Error() string { return e.Message }

func errorf(code, format string, args ...any) error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// malformed reports bytes that are not in the protocol's form.
func malformed(format string, args ...any) error { return errorf("MALFORMED", format, args...) }

// invalid reports blocks that are each well formed, but do not agree.
func invalid(format string, args ...any) error { return errorf("INVALID_EVIDENCE", format, args...) }

// inBlock adds to an error the block in which it was found.
func inBlock(cid link, err error) error {
	var refusal *Error
	if errors.As(err, &refusal) {
		return errorf(refusal.Code, "block %s: %s", cid, refusal.Message)
	}
	return err
}
