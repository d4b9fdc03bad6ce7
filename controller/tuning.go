package controller

import (
	"fmt"
	"math"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/gains"
)

// tuning is how hard the loop may work, given its period, delay and encoders.
type tuning struct {
	bandwidth float64     // of the policy and the disturbance observer, rad/s
	hold      gains.Gains // from the infinite-horizon solver
	estimator []float64   // bandwidth of each joint's velocity estimator, rad/s
}

const (
	// topBandwidth stays below the first structural resonance of a stiff arm,
	// which the rigid model does not know.
	topBandwidth = 80
	// noiseShare is the share of a joint's effort limit that one encoder step
	// may cost.
	noiseShare = 0.1
	// estimatorLead is the least ratio of the estimator's bandwidth to the
	// policy's.
	estimatorLead = 4
)

// lag is the time by which a torque trails the motion that caused it: the bus's
// delay, half a period of holding, and the estimator's two periods.
func lag(period time.Duration, delay int) float64 {
	return period.Seconds() * (float64(delay) + 2.5)
}

// maxBandwidth is the most that a configuration may ask for.
func maxBandwidth(period time.Duration, delay int) float64 { return 0.4 / lag(period, delay) }

func tune(cfg Config, joints []jointInfo, delay int) (tuning, error) {
	// One encoder step of size s asks for an acceleration of about s·ω·(ω + 1.25ωe),
	// where ωe is the estimator's bandwidth. budget is what that factor may be.
	budget := largestInertias(cfg.Model, joints)
	for i, j := range joints {
		budget[i] = noiseShare * j.Effort / (budget[i] * j.resolution) // +Inf for an exact encoder
	}

	t := tuning{bandwidth: cfg.Bandwidth}
	if t.bandwidth == 0 {
		t.bandwidth = min(topBandwidth, maxBandwidth(cfg.Period, delay)/2)
		for _, b := range budget {
			t.bandwidth = min(t.bandwidth, math.Sqrt(b/(1+1.25*estimatorLead)))
		}
	}
	w := t.bandwidth
	for _, b := range budget {
		t.estimator = append(t.estimator, max(estimatorLead*w, min((b/w-w)/1.25, 1.5/cfg.Period.Seconds())))
	}

	var err error
	if t.hold, err = gains.Hold(cfg.Period, delay, w); err != nil {
		return t, fmt.Errorf("holding gains for %.3g rad/s: %w", w, err)
	}
	return t, nil
}

// largestInertias gives each joint's largest diagonal entry of M(q) over a fixed
// spread of poses.
func largestInertias(model *dynamics.Model, joints []jointInfo) []float64 {
	n := len(joints)
	w, q, mass, largest := model.NewWorkspace(), make([]float64, n), make([]float64, n*n), make([]float64, n)
	for pose := range 64 {
		for i, j := range joints {
			_, share := math.Modf(float64(pose) * math.Sqrt(float64(4*i+2))) // an even sequence in each joint
			lower := max(j.Lower, min(j.Upper-2*math.Pi, -math.Pi))
			q[i] = lower + share*min(j.Upper-lower, 2*math.Pi)
		}
		_ = model.Mass(w, mass, q) // fails only on a wrong length
		for i := range largest {
			largest[i] = max(largest[i], mass[i*n+i])
		}
	}
	return largest
}
