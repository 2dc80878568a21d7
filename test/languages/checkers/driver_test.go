package evidence

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"log"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

const hour = 3_600_000

// A request has the fields of every kind of case.
type request struct {
	Kind, DID, Note, Receiver, Overlay string
	Message, Signature                 hexBytes
	Root, LeafHash, Envelope, CAR      []byte
	Proof                              [][]byte
	TreeSize, LeafIdx                  uint64 `json:",string"`
	Now                                int64
	Expect                             Expect
	Input, Output                      []Content
	Chunks                             [][]Content
}

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

type answer map[string]any

// TestMain answers each line of JSON on stdin with what the Go checker makes of it. See drivers.mjs.
// It is a test so that it can reach what the package does not export.
func TestMain(*testing.M) {
	limit, err := strconv.ParseUint(os.Args[1], 10, 64)
	check(err)
	check(syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: limit, Max: limit}))
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for in.More() {
		var r request
		check(in.Decode(&r))
		result, err := r.answer()
		if refusal := new(Error); errors.As(err, &refusal) {
			result, err = answer{"code": refusal.Code, "message": refusal.Message}, nil
		}
		check(err)
		check(out.Encode(result))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func (r request) answer() (answer, error) {
	switch r.Kind {
	case "key":
		return answer{"key": hex.EncodeToString(publicKeyOf(r.DID))}, nil
	case "signature":
		return answer{"holds": verifies(r.DID, r.Message, r.Signature)}, nil
	case "inclusion":
		return answer{"holds": includes(r.Root, r.TreeSize, r.LeafIdx, r.LeafHash, r.Proof)}, nil
	case "checkpoint":
		c, err := openCheckpoint(r.Note)
		if err != nil {
			return nil, err
		}
		return answer{"size": c.size, "root": c.root}, nil
	case "envelope":
		return r.admit()
	}
	checked, err := Check(r.CAR)
	if err != nil {
		return nil, err
	}
	if r.Kind == "require" {
		return r.require(checked)
	}
	tasks := []answer{}
	for _, task := range checked.Tasks {
		tasks = append(tasks, summary(task))
	}
	return answer{"exporter": checked.Exporter, "unchecked": checked.Unchecked, "tasks": tasks}, nil
}

// The checker stops after the signature. The rest are a receiver's checks, which the vectors cover too.
func (r request) admit() (answer, error) {
	e, err := openEnvelope(r.Envelope)
	if err != nil {
		return nil, err
	}
	var code string
	switch {
	case e.overlay != r.Overlay && e.kind != "Policy":
		code = "WRONG_OVERLAY"
	case e.audience != "" && e.audience != r.Receiver:
		code = "WRONG_PARTY"
	case e.expiry != 0 && (e.expiry < e.time || e.expiry-e.time > hour):
		code = "MALFORMED"
	case e.expiry != 0 && e.time > r.Now+clockSkew:
		code = "CLOCK_SKEW"
	case e.expiry != 0 && e.expiry < r.Now-clockSkew:
		code = "EXPIRED"
	default:
		return answer{"cid": e.cid.String()}, nil
	}
	return nil, errorf(code, "refused on arrival")
}

func (r request) require(checked *Evidence) (answer, error) {
	task, err := checked.Require(r.Expect)
	if err != nil {
		return nil, err
	}
	if r.Input != nil {
		err = task.RequireInput(r.Input...)
	}
	if err == nil && r.Output != nil {
		err = task.RequireOutput(r.Output...)
	}
	if err == nil && r.Chunks != nil {
		err = task.RequireChunks(r.Chunks...)
	}
	return answer{"task": task.CID}, err
}

func summary(t *Task) answer {
	return answer{
		"task":      t.CID,
		"trace":     t.Trace,
		"status":    t.Status,
		"requester": t.Requester,
		"provider":  t.Provider,
		"contract":  t.Name + " " + t.Version + " " + t.Contract,
		"price":     t.Price.Amount + " " + t.Price.Unit,
		"policies":  strings.Join(t.Policies, " "),
		"receipt":   t.Receipt,
		"error":     t.ErrorCode,
		"denied":    t.Denied,
	}
}
