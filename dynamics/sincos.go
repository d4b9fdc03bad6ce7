package dynamics

import "math"

// A circle is cut into sectors. The sine and cosine of an angle are those of the
// nearest sector's, from a table, turned on by the small rest, from a series.
// Unlike math.Sincos this has no branch that depends on the quadrant.
const (
	sectors = 512
	sector  = 2 * math.Pi / sectors
	// sectorHigh has 28 bits, so that its multiples are exact up to tableRange.
	sectorHigh = 0x1.921fb54p-7
	sectorLow  = sector - sectorHigh
	tableRange = 1e5
	// Adding rounder leaves a number rounded to a whole one, in the lowest bits.
	rounder = 0x1.8p52
)

var sectorTurns = func() (table [sectors]turn) {
	for k := range table {
		s, c := math.Sincos(float64(k) * sectorHigh)
		rest := float64(k) * sectorLow
		table[k] = turn{c - rest*(s+rest*c/2), s + rest*(c-rest*s/2)}
	}
	return table
}()

// setAngles brings the workspace's sines and cosines up to date with q. They are
// within 5e-16 of the true values.
func (w *Workspace) setAngles(links []link, q []float64) {
	states, q := w.states[:len(links)], q[:len(links)]
	for i := range links {
		l, s := &links[i], &states[i]
		angle := l.offset + l.turns*q[i]
		if angle == s.angle {
			continue
		}
		s.angle = angle
		if !(angle*angle < tableRange*tableRange) {
			s.turn.s, s.turn.c = math.Sincos(angle)
			continue
		}
		shifted := angle*(1/sector) + rounder
		t, k := sectorTurns[math.Float64bits(shifted)%sectors], shifted-rounder
		r := angle - k*sectorHigh - k*sectorLow
		r2 := r * r
		sin, cosLess1 := r+r*r2*(r2*(1.0/120)-1.0/6), r2*(r2*(1.0/24)-0.5)
		s.turn = turn{t.c + (t.c*cosLess1 - t.s*sin), t.s + (t.s*cosLess1 + t.c*sin)}
	}
}
