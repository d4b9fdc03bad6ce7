package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
	"golang.org/x/time/rate"

	"github.com/armd/armd/internal/api"
	"github.com/armd/armd/internal/mqtt/mqttconn"
)

const (
	// retryInterval is the least time between two attempts to connect.
	retryInterval = 500 * time.Millisecond
	// brokerTimeout bounds the wait for a broker's acknowledgement.
	brokerTimeout    = 10 * time.Second
	disconnectMillis = 500
	// resultBatch is how many results may come between two states.
	resultBatch = 128
)

// endpoint is an arm's place on a broker.
type endpoint struct {
	broker mqttconn.Config
	topics api.Topics
	log    *slog.Logger
}

// connect makes one connection that does not come back by itself: paho would
// replay old messages on the next. Each has a client id of its own, so that two
// daemons never push each other off the broker.
func (e endpoint) connect(ctx context.Context, adjust func(*mqtt.ClientOptions)) (mqtt.Client, error) {
	options, err := e.broker.Options(mqttconn.ClientID("daemon"))
	if err != nil {
		return nil, err
	}
	adjust(options.SetAutoReconnect(false))
	return mqttconn.Connect(ctx, options)
}

// newAttempts paces the attempts to connect. A connection that has lasted is made
// again at once, since a broker may drop one only for a burst that it could not keep
// up with, and commands are lost until it is back.
func newAttempts() *rate.Limiter { return rate.NewLimiter(rate.Every(retryInterval), 1) }

// await connects as soon as the broker is up. It gives up only when ctx ends or
// the broker and its credentials do not match.
func (e endpoint) await(ctx context.Context) (mqtt.Client, error) {
	for told := false; ; told = true {
		client, err := e.connect(ctx, func(*mqtt.ClientOptions) {})
		if err == nil || ctx.Err() != nil || refusedForGood(err) {
			return client, err
		}
		if !told {
			e.log.Warn("waiting for the broker", "error", err)
		}
		if err := pause(ctx, retryInterval); err != nil {
			return nil, err
		}
	}
}

// publishResults publishes a batch from o, and reports whether there was one.
func (e endpoint) publishResults(client mqtt.Client, o *outbox) bool {
	if !client.IsConnectionOpen() {
		notify(o.ready) // for the next connection
		return false
	}
	results := o.take(resultBatch)
	for _, r := range results {
		client.Publish(e.topics.Result(), 0, false, marshal(r))
	}
	return len(results) > 0
}

func refusedForGood(err error) bool {
	return errors.Is(err, packets.ErrorRefusedNotAuthorised) ||
		errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) ||
		errors.As(err, new(*tls.CertificateVerificationError))
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
