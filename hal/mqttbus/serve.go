package mqttbus

import (
	"context"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

const (
	// idleStep is how often the arm is simulated when no command comes.
	idleStep = 10 * time.Millisecond
	// redialInterval is the time between a node's attempts to connect.
	redialInterval = 100 * time.Millisecond
)

// Run serves the nodes until ctx ends, and then returns nil. They wait for a
// broker that is absent, and connect again to one that returns. Time is the
// wall clock's, unless Lockstep has been called.
func (e *Emulator) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var nodes sync.WaitGroup
	defer nodes.Wait()
	defer cancel()
	for _, n := range e.nodes {
		nodes.Go(func() { e.serve(ctx, n) })
	}
	ticker := time.NewTicker(idleStep)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			if err := e.tick(); err != nil {
				return err
			}
		}
	}
}

func (e *Emulator) tick() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.advance(e.clock())
	return e.err
}

// serve keeps one node connected until ctx ends.
func (e *Emulator) serve(ctx context.Context, n *emulatedNode) {
	log := e.log.With("first_joint", n.first, "joints", n.count)
	for complained := false; ctx.Err() == nil; {
		l, err := dial(ctx, e.options, e.topic+commandTopic, func(client mqtt.Client, payload []byte) {
			if reply := e.receive(n, payload); reply != nil {
				client.Publish(e.topic+feedbackTopic, 0, false, reply) // a failure shows as silence
			}
		})
		if err == nil {
			log.Info("motor node connected", "broker", e.options.Servers[0].Host, "topic", e.topic)
			err, complained = e.stay(ctx, n, l), false
		}
		if ctx.Err() == nil && !complained {
			log.Warn("motor node is waiting for the broker", "cause", err)
			complained = true
		}
		select {
		case <-ctx.Done():
		case <-time.After(redialInterval):
		}
	}
}

// stay returns when the link is lost or ctx ends.
func (e *Emulator) stay(ctx context.Context, n *emulatedNode, l *link) error {
	defer l.close()
	e.setConnected(n, true)
	defer e.setConnected(n, false)
	select {
	case <-ctx.Done():
		return nil
	case <-l.lost:
		return l.err
	}
}

func (e *Emulator) setConnected(n *emulatedNode, connected bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	n.connected = connected
	signal(e.changed)
}
