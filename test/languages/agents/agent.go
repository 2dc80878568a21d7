// Does what each line of stdin says with the generated code, and answers with a line.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	oddRuntime "example.test/agents/odd/pervasive"
	"example.test/agents/shop"
	"example.test/agents/shop/pervasive"
)

type provider struct{ counting atomic.Int32 }

func (*provider) EntryEcho(_ context.Context, _ *pervasive.Task, entry shop.Entry) (shop.Entry, error) {
	return entry, nil
}

func (*provider) TextShout(_ context.Context, _ *pervasive.Task, text string) (string, error) {
	switch text {
	case "crash":
		return "", errors.New("out of stock")
	case "reject":
		return "", pervasive.Errorf("INVALID_INPUT", "not that")
	}
	return strings.ToUpper(text), nil
}

func (*provider) TextGuard(_ context.Context, task *pervasive.Task, _ string) (string, error) {
	return task.Requester, nil
}

func (*provider) BytesReverse(_ context.Context, _ *pervasive.Task, data []byte) (reversed []byte, _ error) {
	for i := range data {
		reversed = append(reversed, data[len(data)-1-i])
	}
	return reversed, nil
}

func (*provider) AnyEcho(_ context.Context, _ *pervasive.Task, part pervasive.Part) (pervasive.Part, error) {
	return part, nil
}

func (p *provider) NumbersCount(ctx context.Context, task *pervasive.Task, input shop.NumbersCountInput, send func(shop.NumbersCountChunk) error) error {
	p.counting.Add(1)
	defer p.counting.Add(-1)
	err := task.Progress(ctx, 0.5, "counting")
	for number := int64(0); err == nil && number < input.To; number++ {
		err = send(shop.NumbersCountChunk{Number: number})
	}
	return err
}

func (*provider) TextFill(_ context.Context, _ *pervasive.Task, sizes []int64, send func(string) error) (err error) {
	for _, size := range sizes {
		err = send(strings.Repeat("a", int(size%3)) + strings.Repeat("€", int(size/3)))
	}
	return err
}

type order struct {
	Do, Name, Dir, Provider, Receipt string
	Timeout, Take, Schema            int
	MaxPrice                         *pervasive.Price
	Input, Output, Car               json.RawMessage
	Chunks, Values                   []json.RawMessage
	Offer                            pervasive.Offer
}

type blob struct {
	Bytes []byte `json:"$bytes"`
}

var digits = regexp.MustCompile(`\{"\$digits":"(\d+)"\}`)

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func revive[T any](data json.RawMessage) (value T) {
	switch target := any(&value).(type) {
	case *[]byte:
		*target = revive[blob](data).Bytes
	case *pervasive.Part:
		part := revive[struct {
			Type  string
			Value json.RawMessage
		}](data)
		*target = pervasive.Part{Type: part.Type, Value: revive[any](part.Value)}
		if strings.HasPrefix(string(part.Value), `{"$bytes"`) {
			target.Value = revive[[]byte](part.Value)
		} else if part.Type == "multipart/mixed" {
			target.Value = reviveAll[pervasive.Part](revive[[]json.RawMessage](part.Value))
		}
	default:
		must(json.Unmarshal(data, target))
	}
	return value
}

func reviveAll[T any](items []json.RawMessage) (values []T) {
	for _, item := range items {
		values = append(values, revive[T](item))
	}
	return values
}

func plain(value any) any {
	switch value := value.(type) {
	case []byte:
		return blob{append([]byte{}, value...)}
	case pervasive.Part:
		return map[string]any{"type": value.Type, "value": plain(value.Value)}
	case []pervasive.Part:
		parts := []any{}
		for _, part := range value {
			parts = append(parts, plain(part))
		}
		return parts
	}
	return value
}

type (
	unary[In, Out any]     func(shop.Client, context.Context, In, *pervasive.CallOptions) (*pervasive.Result[Out], error)
	streaming[In, Out any] func(shop.Client, context.Context, In, *pervasive.CallOptions, func(Out) error) (*pervasive.Receipt, error)
)

var errEnough = errors.New("enough")

func use[In, Out any](o order, contract *pervasive.Contract[In, Out], call unary[In, Out], stream streaming[In, Out]) (any, error) {
	client := shop.Client{Daemon: pervasive.Daemon{Dir: o.Dir}}
	switch o.Do {
	case "judge":
		return append([]string{}, contract.CheckOffer(o.Offer, o.MaxPrice)...), nil
	case "check":
		return check(o, contract)
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Duration(o.Timeout)*time.Millisecond)
	defer cancel()
	options := &pervasive.CallOptions{Providers: []string{o.Provider}, MaxPrice: o.MaxPrice}
	input := revive[In](digits.ReplaceAll(o.Input, []byte("0")))
	if large := digits.FindSubmatch(o.Input); large != nil {
		any(&input).(*shop.Entry).ID = revive[int64](large[1])
	}
	answer := map[string]any{}
	var receipt *pervasive.Receipt
	if call != nil {
		result, err := call(client, ctx, input, options)
		if err != nil {
			return nil, err
		}
		answer["output"], receipt = plain(result.Output), &result.Receipt
	} else {
		chunks := []Out{}
		var err error
		receipt, err = stream(client, ctx, input, options, func(chunk Out) error {
			if chunks = append(chunks, chunk); len(chunks) == o.Take {
				return errEnough
			}
			return nil
		})
		if answer["chunks"] = chunks; err == errEnough {
			return answer, nil
		} else if err != nil {
			return nil, err
		}
	}
	car, err := client.Daemon.Evidence(ctx, receipt.Trace)
	answer["receipt"], answer["car"] = receipt.CID, plain(car)
	return answer, err
}

func check[In, Out any](o order, contract *pervasive.Contract[In, Out]) (cid any, err error) {
	if o.Dir != "" {
		if contract, err = contract.Resolve(context.Background(), pervasive.Daemon{Dir: o.Dir}, &pervasive.CallOptions{Providers: []string{o.Provider}}); err != nil {
			return nil, err
		}
	}
	car, claim := revive[[]byte](o.Car), pervasive.Claim{Receipt: o.Receipt, Provider: o.Provider, MaxPrice: o.MaxPrice}
	var receipt *pervasive.Receipt
	if o.Chunks != nil {
		receipt, err = contract.CheckStreamReceipt(car, claim, revive[In](o.Input), reviveAll[Out](o.Chunks))
	} else {
		receipt, err = contract.CheckReceipt(car, claim, revive[In](o.Input), revive[Out](o.Output))
	}
	if err != nil {
		return nil, err
	}
	return receipt.CID, nil
}

// verdicts reads each value into the generated type, so that what comes back has been through it.
func verdicts[T any](ports oddRuntime.Ports[T]) func([]json.RawMessage) any {
	return func(values []json.RawMessage) any {
		var results []map[string]any
		for _, data := range values {
			value, err := ports.Parse("application/json", data)
			if err == nil {
				err = ports.Validate(value)
			}
			if err == nil {
				results = append(results, map[string]any{"value": value})
			} else {
				results = append(results, map[string]any{"fault": err.(*oddRuntime.Error).Message})
			}
		}
		return results
	}
}

var (
	shopkeeper provider
	serving    *pervasive.Serving
)

func obey(o order) (result any, err error) {
	switch o.Do {
	case "serve":
		serving, err = shop.Serve(context.Background(), pervasive.Daemon{Dir: o.Dir}, &shopkeeper, nil)
		return nil, err
	case "stop":
		serving.Stop()
		return nil, serving.Wait()
	case "wait":
		return nil, serving.Wait()
	case "counting":
		return shopkeeper.counting.Load(), nil
	case "describe":
		return shop.EntryEchoContract.Description, nil
	case "validate":
		return validators[o.Schema](o.Values), nil
	}
	switch o.Name {
	case "entry.echo":
		return use(o, shop.EntryEchoContract, shop.Client.EntryEcho, nil)
	case "text.shout":
		return use(o, shop.TextShoutContract, shop.Client.TextShout, nil)
	case "text.guard":
		return use(o, shop.TextGuardContract, shop.Client.TextGuard, nil)
	case "bytes.reverse":
		return use(o, shop.BytesReverseContract, shop.Client.BytesReverse, nil)
	case "any.echo":
		return use(o, shop.AnyEchoContract, shop.Client.AnyEcho, nil)
	case "numbers.count":
		return use(o, shop.NumbersCountContract, nil, shop.Client.NumbersCount)
	}
	return use(o, shop.TextFillContract, nil, shop.Client.TextFill)
}

func main() {
	orders, answers := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for orders.More() {
		var o order
		must(orders.Decode(&o))
		if result, err := obey(o); err != nil {
			must(answers.Encode(map[string]any{"error": err}))
		} else {
			must(answers.Encode(map[string]any{"result": result}))
		}
	}
}
