package client

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/armd/armd/internal/api"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/mqtt/mqtttest"
)

func TestPausedMoveIsWaitedFor(t *testing.T) {
	s := newStage(t, mqtttest.Embedded(t), api.Online)
	if err := s.await(mqtttest.Context(t), func() bool { return s.status == api.Online }); err != nil {
		t.Fatal(err)
	}
	s.update(func() { s.state, s.heard = &api.State{State: paused}, time.Now().Add(2*forever) })
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.outcome(ended, command.Move, "a"); !errors.Is(err, context.Canceled) {
		t.Errorf("long into a pause, the wait ended with %v", err)
	}
}

func TestSlowGripIsWaitedFor(t *testing.T) {
	s := newStage(t, mqtttest.Embedded(t), api.Online)
	s.patience = defaultPatience
	s.update(func() { s.state, s.heard = &api.State{State: "holding"}, time.Now().Add(16*time.Second) })
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.outcome(ended, "grip", "a"); !errors.Is(err, context.Canceled) {
		t.Errorf("when the controller gives a grip up, the wait had ended with %v", err)
	}
}
