package controller

import "math"

const (
	// loadWindow is how slowly a disturbance must grow to count as the arm's
	// usual load, in seconds. Errors in mass and friction change this slowly.
	loadWindow = 0.5
	// modelDoubt is the share of a change in the model's torque that may be error.
	modelDoubt = 0.5
	// softReserve is the share of a collision that an arm which holds softly may
	// carry beyond its usual load.
	softReserve = 0.25
	// pressShare is the share of its effort limit with which a faulted joint
	// may go on pressing. Easing ends at half of it.
	pressShare = 0.1
	// easeRate is how fast an arm that may be in contact lets go, in 1/s, and
	// mostLeak bounds the share of a true load that this leaves to the gains.
	easeRate, mostLeak = 4, 0.1
)

// contactGuard tells a contact from the arm's usual load. No command makes it
// look away, or take what it sees as load.
type contactGuard struct {
	usualLoad []float64 // the disturbance, smoothed over loadWindow
	joints    []jointContact
	// torqueWindow smooths the model's torque, in seconds, so that the feedback's
	// first answer to a blow does not raise the threshold above the blow.
	torqueWindow float64
	leak         float64
}

type jointContact struct {
	collision, effort   float64
	torque, usualTorque float64 // the model's, smoothed over torqueWindow and loadWindow
	declared            float64 // the change in load that a payload has announced, and that is still to come
}

func newContactGuard(collision float64, joints []jointInfo, bandwidth float64) contactGuard {
	g := contactGuard{usualLoad: make([]float64, len(joints)), torqueWindow: 2 / bandwidth}
	for _, j := range joints {
		g.joints = append(g.joints, jointContact{collision: collision * j.Effort, effort: j.Effort})
	}
	return g
}

// restart is for an arm whose torque has just come on. Its weight is a change
// in the model's torque like any other, and as much in doubt.
func (g *contactGuard) restart(weight []float64) {
	clear(g.usualLoad)
	for i := range g.joints {
		j := &g.joints[i]
		j.torque, j.usualTorque, j.declared = weight[i], 0, 0
	}
}

// check looks for a disturbance that has left the usual load faster than an
// error in the model would. In a mode that expects contact it learns nothing.
func (g *contactGuard) check(k *core, dt float64) (found trip) {
	slow, quick := dt/(dt+loadWindow), dt/(dt+g.torqueWindow)
	for i := range g.joints {
		j, load, usual := &g.joints[i], k.observer.disturbance[i], &g.usualLoad[i]
		if k.guards.ramping {
			j.torque += quick * (k.torque[i] + k.compensation[i] - j.torque)
		}
		if k.mode.guards&guardContact == 0 {
			continue
		}
		if k.spring.on { // it is meant to be pushed, for any length of time
			*usual += slow * (k.spring.load[i] - *usual)
		} else {
			*usual += slow * (load - *usual)
		}
		j.usualTorque += slow * (j.torque - j.usualTorque)
		j.declared = upTo(j.declared, -*usual)
		change := load - *usual
		sudden, allowed := math.Abs(change-upTo(change, j.declared)), j.collision+modelDoubt*math.Abs(j.torque-j.usualTorque)
		if sudden > allowed {
			found = trip{kind: FaultCollision, joint: i, value: sudden, limit: allowed}
		}
	}
	return found
}

// reweigh takes a change in the weight that the model gives joint i. The part of
// it that is unfelt now shows as disturbance, and may arrive at any time.
func (g *contactGuard) reweigh(i int, change, unfelt float64) {
	j := &g.joints[i]
	j.torque += change
	j.usualTorque += change
	g.usualLoad[i] += unfelt
	j.declared = upTo(j.declared-unfelt, -g.usualLoad[i])
}

// ease gives the part of a disturbance that an arm in contact may cancel: from
// none to its usual load, and a reserve either side, as a share of a collision.
//
// Even the usual load may be an obstacle that was met slowly, so a little of it
// is always let go. If it is an obstacle, that pushes back less, and the torque
// dies away. If it is a weight, the arm sags until the gains carry that little.
func (g *contactGuard) ease(dst, disturbance []float64, reserve float64) {
	for i, usual := range g.usualLoad {
		j := &g.joints[i]
		room, harmless := reserve*min(j.collision, j.effort), j.effort*pressShare/2
		load := clamp(disturbance[i], min(usual, 0)-room, max(usual, 0)+room)
		dst[i] = load - g.leak*(load-clamp(load, -harmless, harmless))
	}
}

// shed forgets the part of the usual load that the disturbance no longer has.
func (g *contactGuard) shed(disturbance []float64) {
	for i, d := range disturbance {
		g.usualLoad[i] = upTo(d, g.usualLoad[i])
	}
}

// lasting says whether some joint has kept up more than it may press with.
func (g *contactGuard) lasting(disturbance []float64) bool {
	for i, d := range disturbance {
		if math.Abs(upTo(d, g.usualLoad[i])) > pressShare*g.joints[i].effort {
			return true
		}
	}
	return false
}

// upTo limits v to the values from zero to bound, which may have either sign.
func upTo(v, bound float64) float64 {
	if bound < 0 {
		return clamp(v, bound, 0)
	}
	return clamp(v, 0, bound)
}
