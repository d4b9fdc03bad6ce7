package client

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/armd/armd/internal/api"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/mqtt/mqttconn"
)

// Words of the state and result topics.
const (
	moving   = "moving"
	paused   = "paused"
	accepted = "accepted"
)

// Move sends a move and waits until it has ended, however it ends. The payload
// is a JSON object or a list of joint targets. The error is for a daemon that
// did not say. If ctx ends first, the arm moves on.
func (c *Client) Move(ctx context.Context, payload []byte) (command.Result, error) {
	return c.Send(ctx, string(command.Move), payload)
}

// Send sends a command, whose payload is a JSON object or empty, and waits for
// its last result. It gives the command an id if it has none.
func (c *Client) Send(ctx context.Context, verb string, payload []byte) (command.Result, error) {
	payload, id, err := identify(payload)
	if err != nil {
		return command.Result{}, err
	}
	c.update(func() { c.results[id] = []command.Result{} })
	defer c.update(func() { delete(c.results, id) })

	result, err := c.submit(ctx, verb, id, payload)
	if err != nil || result.Status != accepted || !command.Verb(verb).Row().Lasting {
		return result, err
	}
	return c.outcome(ctx, command.Verb(verb), id)
}

// Halt sends stop or estop to the named arm by the shortest way, and waits for
// its result. It does so even if the arm seems absent, or the broker will not
// let this client read the answer.
func Halt(ctx context.Context, broker mqttconn.Config, name, verb string) (command.Result, error) {
	c, err := dial(ctx, broker, name)
	if err != nil {
		return command.Result{}, err
	}
	defer c.Close()
	c.patience.absent -= time.Second // so that an absent arm is named as the cause
	// The broker takes packets in order, so the halt need not wait for its consent.
	c.conn.SubscribeMultiple(map[string]byte{c.topics.Result(): 0, c.topics.Status(): 0}, c.receive)
	return c.Send(ctx, verb, nil)
}

// submit publishes a command and returns its first result.
func (c *Client) submit(ctx context.Context, verb, id string, payload []byte) (first command.Result, err error) {
	halt, limit := command.Verb(verb).Row().Route == command.Halt, c.patience.answer
	if halt {
		limit = c.patience.halt
	}
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf(
		"arm %q did not answer within %v: check that the broker lets you publish on %s and read %s", c.topics, limit, c.topics.Command(verb), c.topics.Result()))
	defer cancel()
	if err := c.await(ctx, func() bool { return halt || c.status == api.Online }); err != nil {
		return first, err
	}
	if err := mqttconn.Wait(ctx, c.conn.Publish(c.topics.Command(verb), 1, false, payload)); err != nil {
		return first, fmt.Errorf("send %s to %s: %w", verb, c.url, err)
	}
	err = c.await(ctx, func() bool {
		if len(c.results[id]) > 0 {
			first = c.results[id][0]
		}
		return len(c.results[id]) > 0
	})
	return first, err
}

// outcome waits for the end of an accepted move or grip, however long the arm moves.
func (c *Client) outcome(ctx context.Context, verb command.Verb, id string) (last command.Result, err error) {
	start, limit := time.Now(), c.patience.silent
	if verb != command.Move { // the state does not show that jaws move, and they may take 15 s
		limit = c.patience.answer
	}
	err = c.await(ctx, func() bool {
		if i := slices.IndexFunc(c.results[id], func(r command.Result) bool { return r.Status != accepted }); i >= 0 {
			last = c.results[id][i]
			return true
		}
		if c.state != nil && c.state.State == paused {
			start = c.heard
		}
		return min(c.heard.Sub(start), c.heard.Sub(c.moved)) > limit
	})
	if err == nil && last.Status == "" {
		err = fmt.Errorf("the arm has stopped moving, but the %s's result was lost: see 'armd status'", verb)
	}
	return last, err
}
