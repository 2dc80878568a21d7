package pervasive

import "context"

// pieceBytes is the size of all but the last of the lines in which the daemon sends a larger chunk.
const pieceBytes = 64 * 1024

type taskEvent struct {
	encoded
	Event   string
	Index   int
	Receipt Receipt
}

// Stream is as Call, but hands each chunk to receive as it comes. The provider is held back while receive is
// slow. If receive fails, the task is cancelled and that error is returned.
func (c *Contract[In, Out]) Stream(ctx context.Context, d Daemon, input In, options *CallOptions, receive func(Out) error) (*Receipt, error) {
	request, err := c.request(ctx, d, input, orDefault(options))
	if err != nil {
		return nil, err
	}
	events, err := d.open(ctx, "/v1/stream", request)
	if err != nil {
		return nil, err
	}
	defer events.close()
	return readChunks(ctx, d, events, func(part Part) error {
		chunk, err := c.Output.decode(part)
		if err != nil {
			return err
		}
		return receive(chunk)
	})
}

func readChunks(ctx context.Context, d Daemon, events *answer, receive func(Part) error) (*Receipt, error) {
	var last taskEvent
	var pieces []byte
	for {
		var event taskEvent
		if err := events.line(&event); err != nil {
			return nil, err
		}
		if pieces != nil && (event.Event != "chunk" || event.Index != last.Index) {
			if err := receive(Part{last.Type, pieces}); err != nil {
				return nil, err
			}
			pieces = nil
		}
		if event.Event == "done" {
			return &event.Receipt, nil
		}
		if event.Event != "chunk" {
			continue
		}
		part, err := event.part(ctx, d)
		if err != nil {
			return nil, err
		}
		if piece, _ := part.Value.([]byte); event.Encoding == "base64" {
			last, pieces = event, append(pieces, piece...)
			if len(piece) == pieceBytes {
				continue
			}
			part.Value, pieces = pieces, nil
		}
		if err := receive(part); err != nil {
			return nil, err
		}
	}
}
