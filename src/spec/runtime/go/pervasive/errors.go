// Package pervasive holds the parts that are the same for every spec: the connection to the daemon,
// validation, negotiation, providing and the checking of receipts.
package pervasive

import (
	"errors"
	"fmt"
)

// Error is the one error type. Match on Code, such as NO_PROVIDER or INVALID_INPUT. The message is for people.
type Error struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	// Receipt is that of the task that failed, where there is one.
	Receipt *Receipt `json:"receipt,omitempty"`
	// Task is the id of the task, where one was started.
	Task string `json:"task,omitempty"`
	// RetryAfter is, with OVERLOADED, the milliseconds after which to try again.
	RetryAfter float64 `json:"retryAfter,omitempty"`

	cause error
}

func (e *Error) Error() string { return e.Code + ": " + e.Message }

func (e *Error) Unwrap() error { return e.cause }

// Errorf makes an Error. A handler refuses an input with the code INVALID_INPUT.
func Errorf(code, format string, args ...any) *Error {
	cause := fmt.Errorf(format, args...)
	return &Error{Code: code, Message: cause.Error(), cause: errors.Unwrap(cause)}
}

// CodeOf gives the code of the Error in err's chain, or "" if there is none.
func CodeOf(err error) string {
	var coded *Error
	if errors.As(err, &coded) {
		return coded.Code
	}
	return ""
}
