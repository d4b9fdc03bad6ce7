package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/api"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/daemon/loop"
	"github.com/armd/armd/internal/mqtt/mqttconn"
)

const (
	// echoTimeout is how long the daemon waits for a marker in its own
	// presence, which a broker's access list may withhold.
	echoTimeout = 2 * time.Second
	// recheckInterval is the least time between two looks at what is retained.
	recheckInterval = 20 * time.Millisecond
	// leaveTimeout bounds the wait for the broker to take the offline status.
	leaveTimeout = 2 * time.Second
)

// bridge is the MQTT API. Its connection, the main one, takes every command and
// publishes all but the results of halts.
//
// Commands are subscribed to, and results published, at QoS 0. On a clean
// session QoS 1 would save no message, and would put a command behind the
// broker's window of unacknowledged ones.
type bridge struct {
	endpoint
	self         presence
	hangDetector *hangDetector
	merger       *haltMerger
	// Set before run.
	model *dynamics.Model
	state func() api.State
	scene func() *loop.Scene

	outbox   *outbox
	newState chan struct{}
	twin     twin
	caughtUp atomic.Uint64 // the hangs whose backlog has been read
	ignored  atomic.Uint64 // commands that the outbox had no room to answer
}

// connection is the bridge's time on one connection to the broker.
type connection struct {
	*bridge
	client     mqtt.Client
	retained   *retainedTopics
	shownScene *loop.Scene
	echoed     atomic.Bool // the broker has sent this daemon its own presence
	// Handlers must not publish, so they ask serve to.
	asked, shownOffline chan struct{}
	// The hangs that presence last showed, and when it first did.
	hangs   uint64
	hangsAt time.Time
}

// run serves the API through every loss of the broker until ctx ends, and then
// goes offline. It calls online once commands are first accepted, and fails only
// if the broker refuses the daemon before that.
func (b *bridge) run(ctx context.Context, online func()) error {
	wasOnline, told := false, false
	for attempts := newAttempts(); attempts.Wait(ctx) == nil; {
		err := b.session(ctx, func() {
			if wasOnline {
				b.log.Info("the broker is back", "broker", b.broker.URL)
			} else {
				online()
			}
			wasOnline, told = true, false
		})
		if !wasOnline && errors.As(err, new(refusal)) {
			return err
		}
		if ctx.Err() == nil && !told {
			b.log.Warn("lost the broker; the arm carries on while armd reconnects", "broker", b.broker.URL, "error", err)
			told = true
		}
	}
	return nil
}

// refusal is an error from a broker that is up and answering.
type refusal struct{ error }

// session makes one connection, and serves it until it is lost or ctx ends.
func (b *bridge) session(ctx context.Context, online func()) error {
	lost, lose := context.WithCancelCause(context.Background())
	defer lose(nil)
	client, err := b.connect(ctx, func(o *mqtt.ClientOptions) {
		o.SetWill(b.topics.Status(), api.Offline, 1, true)
		o.SetConnectionLostHandler(func(_ mqtt.Client, err error) { lose(err) })
	})
	if err != nil {
		return err
	}
	defer client.Disconnect(disconnectMillis)
	c := &connection{
		bridge: b, client: client, retained: newRetainedTopics(b.model),
		asked: make(chan struct{}, 1), shownOffline: make(chan struct{}, 1),
	}
	defer c.leave(lost)
	b.outbox.setOnline(true)
	defer b.outbox.setOnline(false)
	if err := c.join(lost); err != nil {
		return err
	}
	online()
	go c.recheckRetained(lost)
	return c.serve(ctx, lost)
}

// join subscribes, and only then announces the arm.
func (c *connection) join(lost context.Context) error {
	ctx, cancel := context.WithTimeout(lost, brokerTimeout)
	defer cancel()
	c.hangs, _ = c.hangDetector.look(time.Now())
	c.caughtUp.Store(c.hangs) // a new session has no backlog
	halts, _ := c.merger.marker()
	c.merger.pass(halts)
	if err := mqttconn.Subscribe(ctx, c.client, c.topics.Command("#"), 0, c.onCommand); err != nil {
		if ctx.Err() == nil && c.client.IsConnectionOpen() {
			return refusal{err}
		}
		return err
	}
	if err := mqttconn.Subscribe(ctx, c.client, c.presenceTopic(), 0, c.onPresence); err != nil {
		c.log.Warn("a second daemon with this name would go unnoticed", "error", err)
	}
	if err := c.announce(ctx); err != nil {
		return err
	}
	if err := mqttconn.Subscribe(ctx, c.client, c.topics.Status(), 0, c.onStatus); err != nil {
		c.log.Warn("a wrong offline status would go uncorrected", "error", err)
	}
	return nil
}

func (c *connection) announce(lost context.Context) error {
	ctx, cancel := context.WithTimeout(lost, brokerTimeout)
	defer cancel()
	if err := c.retain(ctx, c.topics.Model(), marshal(api.NewModel(c.model))); err != nil {
		return err
	}
	c.shownScene = nil
	c.publishScene()
	if err := c.retain(ctx, c.topics.Status(), []byte(api.Online)); err != nil {
		return err
	}
	c.publishPresence(true)
	return nil
}

func (c *connection) serve(ctx, lost context.Context) error {
	presence := time.NewTicker(presenceInterval)
	defer presence.Stop()
	for {
		select {
		case <-c.outbox.ready:
			c.publishScene() // before the result of the command that changed it
			c.publishResults(c.client, c.outbox)
		case <-c.newState:
			c.publishScene()
			c.publishState()
			c.catchUp()
		case <-presence.C:
			c.publishPresence(false)
		case <-c.asked:
			c.publishPresence(false)
		case <-c.shownOffline:
			if err := c.announce(lost); err != nil {
				return err
			}
		case <-lost.Done():
			return context.Cause(lost)
		case <-ctx.Done():
			return nil
		}
	}
}

// leave publishes what is left and the offline status, since a broker sends no
// will for a client that disconnects in order.
func (c *connection) leave(lost context.Context) {
	ctx, cancel := context.WithTimeout(lost, leaveTimeout)
	defer cancel()
	for ctx.Err() == nil && c.publishResults(c.client, c.outbox) {
	}
	c.publishState()
	if err := c.retain(ctx, c.topics.Status(), []byte(api.Offline)); err != nil && lost.Err() == nil {
		c.log.Warn("the broker may still show the arm as online", "error", err)
	}
}

func (c *connection) onCommand(_ mqtt.Client, m mqtt.Message) {
	verb, ok := c.topics.Verb(m.Topic())
	if !ok {
		verb = "" // the filter also matches the topic cmd itself
	}
	hangs, waking := c.hangDetector.look(time.Now())
	msg := message{verb: verb, payload: m.Payload(), retained: m.Retained(), stale: waking || hangs != c.caughtUp.Load()}
	switch {
	case !c.retained.note(&msg):
	case c.outbox.full() && command.Verb(verb).Row().Route != command.Halt:
		c.ignored.Add(1)
	default:
		c.merger.fromMainConnection(msg)
	}
}

// recheckRetained repeats the subscription on request, for which the broker
// sends its retained commands again without interrupting the others.
func (c *connection) recheckRetained(lost context.Context) {
	for pause(lost, recheckInterval) == nil {
		select {
		case <-c.retained.recheck:
			c.retained.rechecked.Store(true)
			_ = mqttconn.Subscribe(lost, c.client, c.topics.Command("#"), 0, c.onCommand) // it fails only with the connection
		case <-lost.Done():
		}
	}
}

func (c *connection) onPresence(_ mqtt.Client, m mqtt.Message) {
	switch p, ok := readPresence(m); {
	case !ok:
	case p.Instance == c.self.Instance:
		c.caughtUp.Store(max(p.Hangs, c.caughtUp.Load()))
		c.merger.pass(p.Halts)
		c.echoed.Store(true)
	default:
		if p.Ask {
			notify(c.asked)
		}
		if !p.Online {
			c.log.Warn("another daemon with the same name tried to start", "other", p.String())
		} else if c.twin.hear(p) {
			c.log.Error("another daemon with the same name is online, and both obey every command: stop one, or change its --name", "other", p.String())
		}
	}
}

// onStatus hears of the exit of a twin, or the late will of an old connection.
func (c *connection) onStatus(_ mqtt.Client, m mqtt.Message) {
	if string(m.Payload()) != api.Online {
		c.twin.forget()
		notify(c.shownOffline)
	}
}

// catchUp sends a marker through the broker after each hang, and while a halt
// is ahead of this connection.
func (c *connection) catchUp() {
	now := time.Now()
	if halts, newest := c.merger.marker(); halts != nil {
		c.publishPresence(false)
		if !c.echoed.Load() && now.Sub(newest) > echoTimeout {
			c.merger.pass(halts)
		}
	}
	if hangs, _ := c.hangDetector.look(now); hangs != c.hangs {
		c.hangs, c.hangsAt = hangs, now
		c.publishPresence(true)
		c.log.Warn("this process hung; commands sent meanwhile are rejected")
	} else if now.Sub(c.hangsAt) > echoTimeout {
		c.caughtUp.Store(hangs)
	}
}

func (c *connection) publishState() { c.client.Publish(c.topics.State(), 0, false, marshal(c.state())) }

// publishScene retains the scene if it has changed. A broker that refuses the topic
// does not keep the arm from going online.
func (c *connection) publishScene() {
	if present := c.scene(); present != c.shownScene {
		c.shownScene = present
		c.client.Publish(c.topics.Scene(), 1, true, []byte(present.Listing))
	}
}

func (c *connection) publishPresence(ask bool) {
	p := c.self
	p.Online, p.Ask, p.Hangs = true, ask, c.hangs
	p.Halts, _ = c.merger.marker()
	c.client.Publish(c.presenceTopic(), 0, false, marshal(p))
}

func (c *connection) retain(ctx context.Context, topic string, payload []byte) error {
	if err := mqttconn.Wait(ctx, c.client.Publish(topic, 1, true, payload)); err != nil {
		return fmt.Errorf("publish %s: %w", topic, err)
	}
	return nil
}

// marshal encodes one of the API's payloads, none of which can fail to.
func marshal(v any) []byte {
	data, _ := json.Marshal(v)
	return data
}
