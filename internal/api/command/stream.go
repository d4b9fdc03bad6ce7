package command

import (
	"fmt"
	"time"
)

// streamed holds the fields that jog and follow share.
type streamed struct {
	envelope
	Unit      unit     `json:"unit"`
	Timeout   *float64 `json:"timeout"`
	Continues bool     `json:"continues"`
}

func (s streamed) timeout() (time.Duration, error) {
	const shortest, longest = 0.001, 3600
	switch {
	case s.Timeout == nil:
		return 0, nil
	case !(*s.Timeout >= shortest && *s.Timeout <= longest):
		return 0, fmt.Errorf("timeout is %g, but must be from %g to %d seconds", *s.Timeout, shortest, longest)
	}
	return time.Duration(*s.Timeout*float64(time.Second) + 0.5), nil
}
