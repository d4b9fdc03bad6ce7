package config

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"time"

	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/internal/text/units"
)

// Each type here checks its own range as it is read, so that the error gets the
// value's line.

// coordinate is an angle or a length, or a rate of one.
type coordinate struct {
	value   float64
	angular bool // written with a unit of angle, so not for a sliding joint
}

func (c *coordinate) UnmarshalText(text []byte) (err error) {
	c.value, c.angular, err = units.ParseAngle(string(text))
	return err
}

// extent is a coordinate above zero.
type extent struct{ coordinate }

func (e *extent) UnmarshalText(text []byte) error {
	return aboveZero(text, e.coordinate.UnmarshalText(text), &e.value)
}

// positive is a plain number above zero.
type positive float64

func (p *positive) UnmarshalText(text []byte) error {
	x, err := textfile.ParseFloat(string(text))
	*p = positive(x)
	return aboveZero(text, err, p)
}

// count is a whole number above zero.
type count int

func (c *count) UnmarshalText(text []byte) error {
	return aboveZero(text, textfile.SetInteger(reflect.ValueOf(c).Elem(), string(text)), c)
}

// span is a duration above zero.
type span time.Duration

func (s *span) UnmarshalText(text []byte) error {
	d, err := units.ParseDuration(string(text))
	*s = span(d)
	return aboveZero(text, err, s)
}

// aboveZero passes on the error from parsing text, or else checks the result.
func aboveZero[T ~float64 | ~int | ~int64](text []byte, err error, parsed *T) error {
	if err == nil && *parsed <= 0 {
		return fmt.Errorf("%s must be above 0", textfile.Quote(string(text)))
	}
	return err
}

// amount is a plain number that is not negative.
type amount float64

func (a *amount) UnmarshalText(text []byte) error {
	x, err := textfile.ParseFloat(string(text))
	if *a = amount(x); x < 0 {
		return fmt.Errorf("%s cannot be negative", textfile.Quote(string(text)))
	}
	return err
}

// period is written as its rate: 500, 500 Hz or 1 kHz.
type period time.Duration

// The rates that a controller can run at, in Hz.
const leastRate, mostRate = 50, 10_000

func (p *period) UnmarshalText(text []byte) error {
	number, scale := strings.ToLower(string(text)), 1.0
	if kilo, ok := strings.CutSuffix(number, "khz"); ok {
		number, scale = kilo, 1000
	}
	rate, err := textfile.ParseFloat(strings.TrimSuffix(number, "hz"))
	if err != nil {
		return err
	}
	if rate *= scale; rate < leastRate || rate > mostRate {
		return fmt.Errorf("%g Hz is outside the range of %d to %d Hz", rate, leastRate, mostRate)
	}
	*p = period(math.Round(float64(time.Second) / rate))
	return nil
}

// version is a format version that this program can read.
type version int

func (v *version) UnmarshalText(text []byte) error {
	err := textfile.SetInteger(reflect.ValueOf(v).Elem(), string(text))
	if err == nil && *v != formatVersion {
		return fmt.Errorf("the file has format version %d, but this armd reads version %d", *v, formatVersion)
	}
	return err
}

// set copies a value that was written.
func set[T interface{ float() float64 }](dst *float64, written *T) {
	if written != nil {
		*dst = (*written).float()
	}
}

func (c coordinate) float() float64 { return c.value }
func (p positive) float() float64   { return float64(p) }
func (a amount) float() float64     { return float64(a) }
