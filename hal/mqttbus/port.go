package mqttbus

import (
	"context"
	"errors"
	"sync/atomic"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// port stands between the control cycle and one connection. The cycle only
// touches its two rings, so a broker that stalls holds up nothing but the
// port's own goroutines.
type port struct {
	link     *link
	commands *ring[command]
	feedback *ring[feedback]
	done     chan struct{}

	queued, answered chan struct{} // signalled when the rings gain something
	otherVersion     atomic.Bool   // a node has sent a frame of another version
}

func newPort() *port {
	return &port{
		commands: newRing[command](maxDelay),
		feedback: newRing[feedback](2 * maxDelay * maxJoints),
		done:     make(chan struct{}),
		queued:   make(chan struct{}, 1),
		answered: make(chan struct{}, 1),
	}
}

func openPort(ctx context.Context, options mqtt.ClientOptions, topic string) (*port, error) {
	p := newPort()
	var err error
	if p.link, err = dial(ctx, options, topic+feedbackTopic, p.receive); err != nil {
		return nil, err
	}
	go p.publish(topic + commandTopic)
	return p, nil
}

func (p *port) receive(_ mqtt.Client, payload []byte) {
	var f feedback
	switch err := f.decode(payload); {
	case err == nil:
		p.feedback.push(&f)
		signal(p.answered)
	case errors.Is(err, errVersion):
		p.otherVersion.Store(true)
	}
}

func (p *port) send(c *command) {
	p.commands.push(c)
	signal(p.queued)
}

// publish sends commands until the port closes. Of those that piled up while it
// was blocked, it sends only the newest.
func (p *port) publish(topic string) {
	var c command
	for {
		select {
		case <-p.done:
			return
		case <-p.queued:
		}
		found := false
		for p.commands.pop(&c) {
			found = true
		}
		if found {
			p.link.client.Publish(topic, 0, false, c.encode()) // a failure shows as silence
		}
	}
}

func (p *port) close() {
	close(p.done)
	p.link.close()
}

// ring is a queue between one producer and one consumer, neither of which ever
// waits for the other.
type ring[T any] struct {
	slots          []T // a power of two of them, so that the counters may wrap
	pushed, popped atomic.Uint32
}

func newRing[T any](size int) *ring[T] {
	return &ring[T]{slots: make([]T, size)}
}

// push adds a copy of *value, unless the ring is full.
func (r *ring[T]) push(value *T) {
	size, next := uint32(len(r.slots)), r.pushed.Load()
	if next-r.popped.Load() < size {
		r.slots[next%size] = *value
		r.pushed.Store(next + 1)
	}
}

// pop moves the oldest value to *dst, and reports whether there was one.
func (r *ring[T]) pop(dst *T) bool {
	next := r.popped.Load()
	if next == r.pushed.Load() {
		return false
	}
	*dst = r.slots[next%uint32(len(r.slots))]
	r.popped.Store(next + 1)
	return true
}

// signal wakes whoever waits on c, which has room for one, without waiting.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
