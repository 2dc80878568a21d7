package pervasive

import (
	"context"
	"encoding/json"
	"net/url"
	"strings"
	"time"
)

// explainTimeout is the time in which to find out why no provider will do.
const explainTimeout = time.Second

// CallOptions may be nil. The context's deadline is the call's timeout. Without one, a call has 10 s to
// find a provider and 5 minutes for the task.
type CallOptions struct {
	// Providers are DIDs, or "anyone". Default: nodes on this machine, trusted ones, and the private overlay.
	Providers []string
	// MaxPrice is the most to pay, in place of the spec's price.
	MaxPrice *Price
	// Policies are labels or CIDs of further policies.
	Policies []string
	// Trace is a W3C trace id to join.
	Trace string
	// IdempotencyKey gives, if it is the same, the same task and receipt.
	IdempotencyKey string
	// Conversation sends calls with the same name to the same provider.
	Conversation string
}

// Result is the output of a call, and its receipt.
type Result[Out any] struct {
	Output  Out
	Receipt Receipt
}

// Call validates the input and checks the Offers, and only then runs a task. Ending ctx cancels it.
func (c *Contract[In, Out]) Call(ctx context.Context, d Daemon, input In, options *CallOptions) (*Result[Out], error) {
	request, err := c.request(ctx, d, input, orDefault(options))
	if err != nil {
		return nil, err
	}
	var result struct {
		Type, Encoding string
		Output         json.RawMessage
		Receipt        struct {
			Receipt
			Chunks *int
		}
	}
	if err := d.ask(ctx, "/v1/call", request, &result); err != nil {
		return nil, err
	}
	receipt := result.Receipt.Receipt
	if result.Receipt.Chunks != nil && !joinable(result.Type) {
		return nil, &Error{Code: "INVALID_OUTPUT", Message: "The provider streamed, where the spec has one value", Receipt: &receipt}
	}
	part, err := encoded{result.Type, result.Output, result.Encoding}.part(ctx, d)
	if err != nil {
		return nil, err
	}
	output, err := c.Output.decode(part)
	if err != nil {
		return nil, err
	}
	return &Result[Out]{output, receipt}, nil
}

// Offers gives the Offers that providers make for the contract, unchecked. No input is sent.
func (c *Contract[In, Out]) Offers(ctx context.Context, d Daemon, options *CallOptions) ([]Offer, error) {
	if c.CID == "" {
		return nil, c.unresolved()
	}
	return gather(ctx, d, fields{"capability": c.CID}, c.terms(orDefault(options)))
}

// terms gives the caller's options, with what the spec asks of every task.
func (c *Contract[In, Out]) terms(options CallOptions) CallOptions {
	options.MaxPrice = Ptr(c.limit(options.MaxPrice))
	options.Policies = append(append([]string{}, options.Policies...), c.ownPolicies...)
	return options
}

// request leaves the daemon to choose among the providers whose Offers pass, and holds it to the same terms.
func (c *Contract[In, Out]) request(ctx context.Context, d Daemon, input In, options CallOptions) (fields, error) {
	request, err := c.Input.encode(input, "input")
	if err != nil {
		return nil, err
	}
	if c, err = c.Resolve(ctx, d, &options); err != nil {
		return nil, err
	}
	if options.Providers, err = c.acceptable(ctx, d, options); err != nil {
		return nil, err
	}
	request["target"] = fields{"capability": c.CID, "slo": c.SLO}
	request.with("trace", options.Trace).with("idempotencyKey", options.IdempotencyKey)
	return withChoice(ctx, request.with("conversation", options.Conversation), c.terms(options)), nil
}

func (c *Contract[In, Out]) acceptable(ctx context.Context, d Daemon, options CallOptions) ([]string, error) {
	offers, err := c.Offers(ctx, d, &options)
	if CodeOf(err) == "NO_PROVIDER" {
		briefly, cancel := context.WithTimeout(ctx, explainTimeout)
		defer cancel()
		// If this fails too, the first error says more.
		offers, _ = gather(briefly, d, fields{"name": c.Name}, CallOptions{Providers: options.Providers})
	}
	if err != nil && len(offers) == 0 {
		return nil, err
	}
	var providers, reasons []string
	for _, offer := range offers {
		faults := c.CheckOffer(offer, options.MaxPrice)
		if len(faults) == 0 {
			providers = append(providers, offer.Provider)
		}
		reasons = append(reasons, offer.Provider+": "+strings.Join(faults, "; "))
	}
	if providers == nil {
		return nil, Errorf("NO_PROVIDER", "No Offer for %s meets the spec. %s", c.Name, strings.Join(reasons, ". "))
	}
	return providers, nil
}

func gather(ctx context.Context, d Daemon, target fields, options CallOptions) ([]Offer, error) {
	var made struct{ Offers []Offer }
	if err := d.ask(ctx, "/v1/offers", withChoice(ctx, fields{"target": target}, options), &made); err != nil {
		return nil, err
	}
	types := map[string]IO{}
	for i, offer := range made.Offers {
		cid := offer.Capability.CID
		if _, known := types[cid]; !known {
			var contract struct{ IO IO }
			if err := d.ask(ctx, "/v1/contracts/"+url.PathEscape(cid), nil, &contract); err != nil {
				return nil, err
			}
			types[cid] = contract.IO
		}
		made.Offers[i].IO = types[cid]
	}
	return made.Offers, nil
}

func withChoice(ctx context.Context, request fields, options CallOptions) fields {
	if options.Providers != nil {
		request["provider"] = options.Providers
	}
	if options.MaxPrice != nil {
		request["maxPrice"] = options.MaxPrice
	}
	if options.Policies != nil {
		request["policies"] = options.Policies
	}
	if deadline, has := ctx.Deadline(); has {
		// A little less, so that the daemon's account of what went wrong comes in time.
		left := time.Until(deadline)
		margin := left / 10
		if margin > 2*explainTimeout {
			margin = 2 * explainTimeout
		}
		if timeout := (left - margin).Milliseconds(); timeout > 0 {
			request["timeout"] = timeout
		}
	}
	return request
}

func orDefault[T any](options *T) (value T) {
	if options != nil {
		value = *options
	}
	return value
}

// joinable says whether chunks of this type can be taken as one value.
func joinable(mediaType string) bool {
	return kindOf(mediaType) == textKind || kindOf(mediaType) == bytesKind
}
