package evidence

import "fmt"

// Evidence is a checked file. Anyone can make keys and a file that passes, so use Require to say
// whom you expect.
type Evidence struct {
	Root     string
	Exporter string
	Scope    string
	Overlay  string
	Trace    string
	Tasks    []*Task
	// Unchecked says, in words for people, what the checker did not look at.
	Unchecked []string
}

// A Task is one task of a checked file. It may have failed: look at Status.
type Task struct {
	CID   string
	Trace string
	// Status is completed, failed or cancelled, with a Receipt; or refused, unknown or open, without.
	Status    string
	Requester string
	Provider  string
	Contract  string
	Name      string
	Version   string
	Price     Price
	Policies  []string
	Receipt   string
	ErrorCode string
	// Denied says that the requester has put on record that a policy made it refuse the output.
	Denied   bool
	Streamed bool
	// Input is nil if it is withheld.
	Input Value
	// Output is nil if it is withheld, is streamed, or there is none.
	Output Value

	payloads  payloads
	lastChunk link
}

// Expect names a task by Receipt or Task, and says what it must have. Empty fields are not compared.
type Expect struct {
	Receipt   string
	Task      string
	Contract  string
	Provider  string
	Requester string
}

// Content is the media type and the bytes of one part of a value.
type Content struct {
	Type string
	Data []byte
}

// Require gives the task that want names, or the only one, if it is as want says.
func (e *Evidence) Require(want Expect) (*Task, error) {
	fits := func(expected, actual string) bool { return expected == "" || expected == actual }
	var found []*Task
	for _, t := range e.Tasks {
		if fits(want.Receipt, t.Receipt) && fits(want.Task, t.CID) {
			found = append(found, t)
		}
	}
	switch {
	case len(found) == 0:
		return nil, errorf("NOT_FOUND", "the file holds no such task or receipt")
	case len(found) > 1:
		return nil, errorf("INVALID_ARGUMENT", "the file holds %d tasks: name a receipt or a task", len(found))
	}
	t := found[0]
	switch {
	case !fits(want.Provider, t.Provider):
		return nil, errorf("WRONG_PARTY", "task %s has the provider %s, not %s", t.CID, t.Provider, want.Provider)
	case !fits(want.Requester, t.Requester):
		return nil, errorf("WRONG_PARTY", "task %s has the requester %s, not %s", t.CID, t.Requester, want.Requester)
	case !fits(want.Contract, t.Contract):
		return nil, invalid("task %s has the contract %s, not %s", t.CID, t.Contract, want.Contract)
	}
	return t, nil
}

// Chunks gives a stream's chunks in order. It is nil if any is withheld, or the task is not streamed.
func (t *Task) Chunks() []Value {
	if !t.Streamed {
		return nil
	}
	return t.payloads.chunks(t.lastChunk)
}

// RequireInput fails unless the task commits to exactly this input.
func (t *Task) RequireInput(parts ...Content) error { return t.require("input", t.Input, parts) }

// RequireOutput fails unless the Receipt commits to exactly this output.
func (t *Task) RequireOutput(parts ...Content) error { return t.require("output", t.Output, parts) }

// RequireChunks fails unless the Receipt commits to exactly these chunks, in this order.
func (t *Task) RequireChunks(contents ...[]Content) error {
	chunks := t.Chunks()
	if chunks == nil {
		return errorf("NOT_FOUND", "the file does not hold a whole stream of task %s", t.CID)
	}
	if len(chunks) != len(contents) {
		return invalid("task %s commits to %d chunks, not %d", t.CID, len(chunks), len(contents))
	}
	for i, chunk := range chunks {
		if err := t.require(fmt.Sprint("chunk ", i), chunk, contents[i]); err != nil {
			return err
		}
	}
	return nil
}

func (t *Task) require(what string, value Value, parts []Content) error {
	if value == nil {
		return errorf("NOT_FOUND", "the file does not hold the %s of task %s", what, t.CID)
	}
	same := len(value) == len(parts)
	for i := 0; same && i < len(parts); i++ {
		same = value[i].Type == parts[i].Type && value[i].Holds(parts[i].Data)
	}
	if !same {
		return invalid("task %s commits to another %s", t.CID, what)
	}
	return nil
}
