package motion

import "math"

// rewardShares are the times at which reward is counted, as shares of the
// estimated duration. They are densest where the arm should arrive. The last is
// the horizon, from which the arm holds its goal for ever.
var rewardShares = [...]float64{0.2, 0.4, 0.6, 0.75, 0.87, 0.96, 1.002, 1.05, 1.15, 1.3}

const (
	rewardTimes = len(rewardShares)
	// inReach is the first reward time after the estimated duration.
	inReach = 6
	// horizonDiscount is −log γ^t at the horizon.
	horizonDiscount = 6.0
	// loopShare is the time constant of the closed loop, and settleShare the
	// reward's width in position over its width in velocity. Both are shares
	// of the estimated duration.
	loopShare   = 0.1
	settleShare = 0.02
	// noiseShare is the variance at which the closed loop's deviation settles,
	// as a share of the reward's.
	noiseShare = 0.25
)

// inference does the E-step. The policy is a nominal trajectory plus linear
// feedback on the deviation from it, so the forward messages are Gaussians
// centred on the nominal, and the expected reward at each time has a closed form.
type inference struct {
	times [rewardTimes]float64
	pulls [rewardTimes]pull
	// logPrior is the log of the discount, integrated from each time to the
	// next and scaled to sum to about 1. logPeak is the log expected reward
	// with the nominal on the goal.
	logPrior, logPeak [rewardTimes]float64
	// logReward is the log expected reward that the last weigh found.
	logReward [rewardTimes]float64
}

// reset lays out the reward for a move of the given number of axes.
func (e *inference) reset(duration float64, axes int) {
	rate := horizonDiscount / rewardShares[rewardTimes-1]
	for i, share := range rewardShares {
		e.times[i] = share * duration
		e.logPrior[i] = -rate * share
		if i+1 < rewardTimes {
			e.logPrior[i] += math.Log(-math.Expm1(-rate * (rewardShares[i+1] - share)))
		}
		// S = L + Σ_t in units of the width, where L is the identity. The pull
		// is the triangular square root of its inverse.
		const unit = settleShare / loopShare
		qq, qv, vv := closedLoopCovariance(share / loopShare)
		qq, qv, vv = qq+1, qv*unit, vv*unit*unit+1
		determinant := qq*vv - qv*qv
		position, settle := math.Sqrt(vv/determinant), settleShare*duration
		e.pulls[i] = pull{position: position, cross: -position * qv / vv * settle, velocity: settle / math.Sqrt(vv)}
		e.logPeak[i] = -float64(axes) * math.Log(determinant) / 2
	}
}

// closedLoopCovariance returns Σ_t, the covariance of the deviation in position
// and velocity t time constants after a known start, under critically damped
// feedback and white noise on the acceleration: Σ_t = Σ_∞ − Φ_t Σ_∞ Φ_tᵀ.
func closedLoopCovariance(t float64) (qq, qv, vv float64) {
	decay := math.Exp(-2 * t)
	return noiseShare * (1 - decay*(1+2*t+2*t*t)), noiseShare * decay * 2 * t * t, noiseShare * (1 - decay*(1-2*t+2*t*t))
}

// distance returns the squared Mahalanobis distance, for a width of 1, of an
// error and a velocity.
func (p pull) distance(err, v float64) float64 {
	a, b := p.position*err+p.cross*v, p.velocity*v
	return a*a + b*b
}

// weigh sets the weight of each reward time to q(t) of (15), given the log
// expected rewards, and returns the log of the utility (1) that normalises them.
func (e *inference) weigh() float64 {
	top := math.Inf(-1)
	for i, r := range e.logReward {
		top = max(top, e.logPrior[i]+r)
	}
	sum := 0.0
	for i, r := range e.logReward {
		e.pulls[i].weight = math.Exp(e.logPrior[i] + r - top)
		sum += e.pulls[i].weight
	}
	for i := range e.pulls {
		e.pulls[i].weight /= sum
	}
	return top + math.Log(sum)
}

// arrival returns the first reward time at which a good part of the best
// expected reward is collected. EM is local and now and then stalls late, so
// this is at most the time by which the estimate shows the goal to be in reach.
func (e *inference) arrival() int {
	const shortfall = 3 // in log reward
	best := math.Inf(-1)
	for _, r := range e.logReward {
		best = max(best, r)
	}
	for i, r := range e.logReward[:inReach] {
		if r >= best-shortfall {
			return i
		}
	}
	return inReach
}
