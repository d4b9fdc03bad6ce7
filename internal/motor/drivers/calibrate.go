package drivers

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/text/units"
)

// A shaft is still if it turns no further than this in that time.
const (
	stillWithin = 0.01 // rad
	stillFor    = 200 * time.Millisecond
)

// Calibrate reads the motors of an arm that rests at pose with its torque off,
// and returns bus.motors as YAML, with the offsets that fit. It changes nothing
// in the motors.
func (c Config) Calibrate(ctx context.Context, model *dynamics.Model, pose []float64, log *slog.Logger) (yaml string, err error) {
	if err := checkPose(model, pose); err != nil {
		return "", err
	}
	d, section, err := c.resolve()
	if err != nil {
		return "", err
	}
	if d.Probe == nil {
		return "", fmt.Errorf("bus.type is not %s, so there are no serial motors to read", serialTypes())
	}
	p, err := d.Probe(section, log)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, p.Close()) }()
	motors, err := section.Mount(model)
	if err != nil {
		return "", err
	}
	first, err := readShafts(ctx, p, motors)
	if err != nil {
		return "", err
	}
	if err := p.Wait(stillFor); err != nil {
		return "", err
	}
	second, err := readShafts(ctx, p, motors)
	if err != nil {
		return "", err
	}
	lines := []string{"  motors:"}
	for j, m := range motors {
		if math.Abs(first[j]-second[j]) > stillWithin {
			return "", fmt.Errorf("joint %q is moving: hold the arm still", m.Joint)
		}
		// The bus settles whole turns, so keep to the turn that the file has.
		change := math.Remainder(second[j]-m.Mount.Angle(pose[j]), 2*math.Pi)
		if m.Offset == 0 && d.PositionServos && change < 0 {
			change += 2 * math.Pi // they count from 0
		}
		m.Offset += units.Angle(change)
		lines = append(lines, m.YAML())
	}
	return strings.Join(lines, "\n") + "\n", nil
}

func checkPose(model *dynamics.Model, pose []float64) error {
	if len(pose) != model.N() {
		return fmt.Errorf("the pose has %d values, but the arm has %d joints", len(pose), model.N())
	}
	for j, q := range pose {
		if joint := model.Joint(j); !(q >= joint.Limits.Lower && q <= joint.Limits.Upper) {
			return fmt.Errorf("the pose puts joint %q at %g, outside its limits of %g to %g", joint.Name, q, joint.Limits.Lower, joint.Limits.Upper)
		}
	}
	return nil
}

func readShafts(ctx context.Context, p driver.Probe, motors []driver.Mounted) ([]float64, error) {
	angles := make([]float64, len(motors))
	for j, m := range motors {
		var err error
		if angles[j], err = readShaft(ctx, p, *m.ID); err != nil {
			return nil, fmt.Errorf("motor %d (%s): %w", *m.ID, m.Joint, err)
		}
	}
	return angles, nil
}

func readShaft(ctx context.Context, p driver.Probe, id int) (float64, error) {
	if id < 0 || id > math.MaxUint8 {
		return 0, errors.New("no motor can have that ID")
	}
	angle, on, err := p.Shaft(ctx, id)
	if err == nil && on {
		err = errors.New("its torque is on: support the arm, and disable it or cycle its power")
	}
	return angle, err
}
