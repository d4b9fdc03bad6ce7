package collision

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/internal/text/textfile"
)

// Pair is a link and what it is measured against.
type Pair struct {
	Link     string  // a link, or if Carried an obstacle
	Other    string  // an obstacle, FloorName, or if Self a link nearer the root
	Carried  bool    // Link is an obstacle that the tip carries
	Self     bool    // the arm meets itself
	Distance float64 // below zero if they overlap
	Berth    float64 // what they must keep here beyond the scene's margin: see Move.Spread
	Point    r3.Vec  // the point of Link that is nearest to Other
}

// Names returns the two as a message calls them, such as `link "hand"` and `the floor`.
func (p Pair) Names() (link, other string) {
	link, other = "link "+textfile.Quote(p.Link), "obstacle "+textfile.Quote(p.Other)
	if p.Carried {
		link = "carried obstacle " + textfile.Quote(p.Link)
	}
	switch {
	case p.Self:
		other = "link " + textfile.Quote(p.Other)
	case p.Other == FloorName:
		other = "the floor"
	}
	return link, other
}

// String says how the two stand, such as `link "hand" is 3.2 mm from obstacle "shelf"`.
func (p Pair) String() string {
	const shown = 0.00005 // m, the least that does not print as 0.0 mm
	link, other := p.Names()
	switch {
	case math.IsInf(p.Distance, 1):
		return "nothing is near the arm"
	case math.IsInf(p.Distance, -1):
		return "the joint positions are out of all range"
	case p.Distance < 0:
		return fmt.Sprintf("%s overlaps %s by %.1f mm", link, other, -1000*p.Distance)
	case p.Berth >= shown:
		return fmt.Sprintf("%s is %.1f mm from %s, and must keep the margin plus a berth of %.1f mm for tracking error", link, 1000*p.Distance, other, 1000*p.Berth)
	}
	return fmt.Sprintf("%s is %.1f mm from %s", link, 1000*p.Distance, other)
}
