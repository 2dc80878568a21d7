package pervasive

import (
	"context"
	"encoding/json"
	"log"
	"sync"
)

// ServeOptions is what the spec leaves to each provider. It may be nil.
type ServeOptions struct {
	// Allow is who may call: DIDs, or "anyone". A daemon that others can reach needs it.
	Allow []string
	// Concurrency is how many tasks of one capability may run at once. Default: 64.
	Concurrency int
	// Code is the hash of the program, as "sha256:" and hex, for its receipts.
	Code string
}

// Serving is a set of capabilities that are advertised.
type Serving struct {
	ctx    context.Context
	cancel context.CancelFunc
	group  sync.WaitGroup
	once   sync.Once
	err    error
}

type agentEvent struct {
	Task
	Event, Warning, Type, Encoding string
	Input                          json.RawMessage
	Capability                     struct{ CID string }
}

// Serve advertises all of the services or none, and serves them until ctx ends. Each task has a goroutine.
func Serve(ctx context.Context, d Daemon, options *ServeOptions, services ...Service) (*Serving, error) {
	s := &Serving{}
	s.ctx, s.cancel = context.WithCancel(ctx)
	for _, service := range services {
		events, err := service.advertise(s.ctx, d, orDefault(options))
		if err != nil {
			s.Stop()
			return nil, err
		}
		s.group.Add(1)
		go s.attend(d, service, events)
	}
	return s, nil
}

// Stop withdraws the capabilities. Tasks that are running fail.
func (s *Serving) Stop() { s.cancel() }

// Wait returns once the serving has ended and every handler has returned. The error is nil after Stop or the
// end of the context, and otherwise says why it ended, as when the daemon stops.
func (s *Serving) Wait() error {
	<-s.ctx.Done()
	s.group.Wait()
	return s.err
}

func (s *Serving) attend(d Daemon, service Service, events *answer) {
	defer s.group.Done()
	var running sync.Map
	for {
		var event agentEvent
		if err := events.line(&event); err != nil {
			s.end(err)
			return
		}
		switch event.Event {
		case "task":
			ctx, cancel := context.WithCancel(s.ctx)
			running.Store(event.ID, cancel)
			event.daemon = d
			s.group.Add(1)
			go func() {
				defer s.group.Done()
				defer cancel()
				defer running.Delete(event.ID)
				service.work(ctx, &event.Task, encoded{event.Type, event.Input, event.Encoding})
			}()
		case "cancel":
			if cancel, known := running.Load(event.ID); known {
				cancel.(context.CancelFunc)()
			}
		}
	}
}

func (s *Serving) end(err error) {
	s.once.Do(func() {
		if s.ctx.Err() == nil {
			s.err = err
		}
	})
	s.Stop()
}

// advertise gives the stream of the service's tasks, which lasts until ctx ends.
func (s Service) advertise(ctx context.Context, d Daemon, options ServeOptions) (*answer, error) {
	request := fields{}.with("code", options.Code)
	for name, value := range s.terms {
		request[name] = value
	}
	if options.Allow != nil {
		request["allow"] = options.Allow
	}
	if options.Concurrency != 0 {
		request["concurrency"] = options.Concurrency
	}
	events, err := d.open(ctx, "/v1/agents", request)
	if err != nil {
		return nil, err
	}
	var ready agentEvent
	if err := events.line(&ready); err != nil {
		return nil, err
	}
	if ready.Warning != "" {
		log.Print("pervasive: ", ready.Warning)
	}
	if s.cid != "" && s.cid != ready.Capability.CID {
		return nil, Errorf("CONFLICT", "The node made another contract of %s. One of its policies may have been "+
			"superseded: update the spec, and compile it again.", s.name)
	}
	return events, nil
}
