package daemon

import (
	"context"
	"sync"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/mqtt/mqttconn"
)

// haltConnection is a second connection to the broker, which carries only halts
// and their results. A broker queues and drops by connection, so no flood of
// other commands can delay or lose them.
type haltConnection struct {
	endpoint
	merger *haltMerger
	outbox *outbox

	cancel context.CancelFunc
	done   chan struct{}
}

// startHaltConnection returns after its first attempt to subscribe, or when ctx
// ends. It then reconnects by itself until Close.
func startHaltConnection(ctx context.Context, e endpoint, merger *haltMerger) *haltConnection {
	running, cancel := context.WithCancel(context.Background())
	h := &haltConnection{endpoint: e, merger: merger, outbox: newOutbox(), cancel: cancel, done: make(chan struct{})}
	first := make(chan struct{})
	go h.run(running, sync.OnceFunc(func() { close(first) }))
	select {
	case <-first:
	case <-ctx.Done():
	}
	return h
}

func (h *haltConnection) run(ctx context.Context, tried func()) {
	defer close(h.done)
	for told, attempts := false, newAttempts(); attempts.Wait(ctx) == nil; {
		err := h.session(ctx, func() { told = false; tried() })
		if tried(); ctx.Err() == nil && !told {
			h.log.Warn("no connection for stops alone; until it is back they wait behind other commands", "error", err)
			told = true
		}
	}
}

// session makes one connection, and serves it until it is lost or ctx ends.
func (h *haltConnection) session(ctx context.Context, online func()) error {
	lost, lose := context.WithCancelCause(ctx)
	defer lose(nil)
	client, err := h.connect(ctx, func(o *mqtt.ClientOptions) {
		o.SetConnectionLostHandler(func(_ mqtt.Client, err error) { lose(err) })
	})
	if err != nil {
		return err
	}
	defer client.Disconnect(disconnectMillis)
	if err := h.subscribe(lost, client); err != nil {
		return err
	}
	h.setOnline(true)
	defer h.setOnline(false)
	online()
	for {
		select {
		case <-h.outbox.ready:
			h.publishResults(client, h.outbox)
		case <-lost.Done():
			h.publishResults(client, h.outbox)
			return context.Cause(lost)
		}
	}
}

func (h *haltConnection) subscribe(ctx context.Context, client mqtt.Client) error {
	ctx, cancel := context.WithTimeout(ctx, brokerTimeout)
	defer cancel()
	for _, verb := range command.Verbs() {
		if verb.Row().Route != command.Halt {
			continue
		}
		err := mqttconn.Subscribe(ctx, client, h.topics.Command(string(verb)), 0, func(_ mqtt.Client, m mqtt.Message) {
			h.merger.fromHaltConnection(message{verb: string(verb), payload: m.Payload(), retained: m.Retained()})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *haltConnection) setOnline(online bool) {
	h.outbox.setOnline(online)
	h.merger.setOnline(online)
}

// Close publishes what is left, and disconnects.
func (h *haltConnection) Close() error {
	h.cancel()
	<-h.done
	return nil
}
