package pervasive

import (
	"errors"
	"strings"

	"pervasive.local/runtime/evidence"
)

// Claim says which receipt is to be checked.
type Claim struct {
	// Receipt is its CID.
	Receipt string
	// Provider is the DID that must have signed it. Anyone can make a key, and a receipt that verifies.
	Provider string
	// MaxPrice is the most that it may have cost, in place of the spec's price.
	MaxPrice *Price
}

// CheckReceipt checks an exported trace with no daemon, and that it holds the claimed receipt: for a completed
// task, under the spec's contract, price and policies, with this input and output. It gives what was signed.
func (c *Contract[In, Out]) CheckReceipt(car []byte, claim Claim, input In, output Out) (*Receipt, error) {
	return c.checkReceipt(car, claim, input, []Out{output}, true)
}

// CheckStreamReceipt is as CheckReceipt, with every chunk of a stream in order.
func (c *Contract[In, Out]) CheckStreamReceipt(car []byte, claim Claim, input In, chunks []Out) (*Receipt, error) {
	return c.checkReceipt(car, claim, input, chunks, false)
}

func (c *Contract[In, Out]) checkReceipt(car []byte, claim Claim, input In, held []Out, asOne bool) (*Receipt, error) {
	if c.CID == "" {
		return nil, c.unresolved()
	}
	task, err := claim.task(car)
	if err != nil {
		return nil, err
	}
	price := Price{task.Price.Amount, task.Price.Unit}
	if faults := c.checkTerms(task.Contract, price, task.Policies, claim.MaxPrice); faults != nil {
		return nil, claim.refusal(strings.Join(faults, "; "))
	}
	inputs, err := c.Input.opened([]evidence.Value{task.Input})
	if err != nil {
		return nil, err
	}
	if err := c.Input.compare(claim, []In{input}, inputs); err != nil {
		return nil, err
	}
	values := []evidence.Value{task.Output}
	if task.Streamed {
		values = task.Chunks()
	}
	outputs, err := c.Output.opened(values)
	if err != nil {
		return nil, err
	}
	if task.Streamed && asOne {
		outputs = joined(outputs, c.Output.forms[0].Type)
	}
	if err := c.Output.compare(claim, held, outputs); err != nil {
		return nil, err
	}
	return &Receipt{task.Receipt, task.Trace, task.CID, task.Provider, task.Requester, task.Status, price}, nil
}

func (c Claim) task(car []byte) (*evidence.Task, error) {
	checked, err := evidence.Check(car)
	if err != nil {
		refused := &evidence.Error{Code: "INVALID_EVIDENCE", Message: err.Error()}
		errors.As(err, &refused)
		return nil, &Error{Code: refused.Code, Message: refused.Message, cause: err}
	}
	task, err := checked.Require(evidence.Expect{Receipt: c.Receipt})
	switch {
	case err != nil || c.Receipt == "":
		return nil, c.refusal("it is not in the evidence")
	case task.Provider != c.Provider:
		return nil, c.refusal("it was signed by " + task.Provider)
	case task.Status != "completed":
		return nil, c.refusal("its task ended as " + task.Status)
	case task.Denied:
		return nil, c.refusal("its output broke a policy")
	}
	return task, nil
}

func (c Claim) refusal(reason string) error {
	return Errorf("INVALID_EVIDENCE", "The receipt %s is refused: %s", c.Receipt, reason)
}

func (p Ports[T]) opened(values []evidence.Value) ([][]Part, error) {
	withheld := Errorf("NOT_FOUND", "The evidence does not hold the %s: it was erased, exported without "+
		"payloads, or is a large file, which is only named", p.side)
	if values == nil {
		return nil, withheld
	}
	opened := make([][]Part, len(values))
	for i, value := range values {
		if value == nil {
			return nil, withheld
		}
		for _, part := range value {
			if part.File != "" {
				return nil, withheld
			}
			opened[i] = append(opened[i], Part{part.Type, part.Data})
		}
	}
	return opened, nil
}

func (p Ports[T]) compare(claim Claim, held []T, values [][]Part) (err error) {
	same := len(held) == len(values)
	for i := 0; same && i < len(held); i++ {
		if same, err = p.same(held[i], values[i]); err != nil {
			return err
		}
	}
	if !same {
		return claim.refusal("it is for another " + p.side)
	}
	return nil
}

// joined is for a provider that streamed text or bytes, which the caller took as one value.
func joined(chunks [][]Part, mediaType string) [][]Part {
	data := []byte{}
	for _, parts := range chunks {
		for _, part := range parts {
			mediaType, data = part.Type, append(data, part.Value.([]byte)...)
		}
	}
	if !joinable(mediaType) {
		return nil
	}
	return [][]Part{{{mediaType, data}}}
}
