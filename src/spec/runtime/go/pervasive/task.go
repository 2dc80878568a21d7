package pervasive

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/url"
	"runtime/debug"
)

const longestMessage = 1000

// failures are the codes with which a handler can end its task. Any other error is TASK_FAILED.
var failures = []string{"INVALID_INPUT", "INVALID_OUTPUT", "TOO_LARGE", "NOT_ALLOWED", "POLICY_DENIED", "TIMEOUT"}

// Task is what a handler knows of its task. The handler's context ends when the task is cancelled or passes
// its deadline, or the serving ends.
type Task struct {
	ID    string
	Trace string
	// Requester is the caller's DID.
	Requester    string
	Conversation string

	daemon Daemon
}

// Progress reports how far the task has got, from 0 to 1. Only the latest report is sure to arrive.
func (t *Task) Progress(ctx context.Context, fraction float64, message string) error {
	return t.send(ctx, "progress", fields{"fraction": fraction}.with("message", message))
}

func (t *Task) send(ctx context.Context, action string, body fields) error {
	_, err := t.daemon.read(ctx, "/v1/agents/tasks/"+url.PathEscape(t.ID)+"/"+action, body)
	return err
}

// Service is a contract with its handler.
type Service struct {
	name, cid string
	terms     fields
	run       func(context.Context, *Task, Part) error
}

// Returning gives the contract a handler that has one output.
func (c *Contract[In, Out]) Returning(handler func(context.Context, *Task, In) (Out, error)) Service {
	return c.service(func(ctx context.Context, task *Task, input In) error {
		output, err := handler(ctx, task, input)
		if err != nil {
			return err
		}
		return c.send(ctx, task, "result", output)
	})
}

// Streaming gives the contract a handler that sends its output in chunks, one at a time. Sending waits for
// a slow caller, and fails once the task is over.
func (c *Contract[In, Out]) Streaming(handler func(context.Context, *Task, In, func(Out) error) error) Service {
	return c.service(func(ctx context.Context, task *Task, input In) error {
		// A stream that lacks a chunk must not complete, even if the handler passes over the error.
		var failed error
		err := handler(ctx, task, input, func(chunk Out) error {
			if failed == nil {
				failed = c.send(ctx, task, "chunk", chunk)
			}
			return failed
		})
		switch {
		case err != nil:
			return err
		case failed != nil:
			return failed
		}
		return task.send(ctx, "end", fields{})
	})
}

func (c *Contract[In, Out]) send(ctx context.Context, task *Task, action string, output Out) error {
	body, err := c.Output.encode(output, "output")
	if err != nil {
		return err
	}
	return task.send(ctx, action, body)
}

func (c *Contract[In, Out]) service(run func(context.Context, *Task, In) error) Service {
	terms := fields{
		"name":        c.Name,
		"version":     c.Version,
		"description": c.Description,
		"input":       c.Input.described(),
		"output":      c.Output.described(),
		"idempotent":  c.Idempotent,
		"policies":    append([]string{}, c.Policies...),
		"tags":        append([]string{}, c.Tags...),
		"price":       c.Price.filled(),
	}
	if c.SLO != (SLO{}) {
		terms["slo"] = c.SLO
	}
	terms.with("signature", c.Signature).with("sideEffects", c.SideEffects)
	return Service{c.Name, c.CID, terms, func(ctx context.Context, task *Task, part Part) error {
		input, err := c.Input.decode(part)
		if err != nil {
			return err
		}
		return run(ctx, task, input)
	}}
}

func (p Ports[T]) described() []fields {
	forms := make([]fields, len(p.forms))
	for i, form := range p.forms {
		forms[i] = fields{"type": form.Type}
		if form.Schema != nil {
			forms[i]["schema"] = form.Schema.Document
		}
	}
	return forms
}

// work runs one task to its end.
func (s Service) work(ctx context.Context, task *Task, input encoded) {
	err := s.attempt(ctx, task, input)
	if err == nil || ctx.Err() != nil {
		return
	}
	code, message := "TASK_FAILED", err.Error()
	var coded *Error
	if errors.As(err, &coded) && contains(failures, coded.Code) {
		code, message = coded.Code, coded.Message
	}
	// If this fails too, the task is over already, or the daemon is gone and Wait says so.
	_ = task.send(ctx, "fail", fields{"code": code, "message": fmt.Sprintf("%.*s", longestMessage, firstOf(message, code))})
}

func (s Service) attempt(ctx context.Context, task *Task, input encoded) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			log.Printf("pervasive: a task of %s panicked: %v\n%s", s.name, cause, debug.Stack())
			err = errors.New("The handler panicked")
		}
	}()
	part, err := input.part(ctx, task.daemon)
	if err != nil {
		return err
	}
	return s.run(ctx, task, part)
}
