package daemon

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func (r *rig) clearScene(id string) { r.send("scene", `{"id":"`+id+`","clear":true}`) }

// fitSlowly makes reading the arm's shape take a second, the first time.
func (r *rig) fitSlowly(err error) {
	took := time.Second
	r.gate.hooks.shape = func() fitting {
		time.Sleep(took)
		took = 0
		return fitting{err: err}
	}
}

func TestMovesWaitForTheShapeButHaltsAndDisableDoNot(t *testing.T) {
	withRig(t, func(r *rig) {
		r.fitSlowly(nil)
		r.clearScene("first")
		r.move("overtaken")
		r.clearScene("second")
		time.Sleep(100 * time.Millisecond)
		r.wantExecuted()
		r.plain("stop", "stop")
		r.plain("disable", "off")
		r.move("later")
		time.Sleep(100 * time.Millisecond)
		synctest.Wait()
		r.wantStories(map[string]string{"stop": "accepted", "off": "accepted", "first": "", "later": ""})
		r.settle()
		r.wantExecuted("off", "first", "second", "later")
	})
}

func TestShapeThatCannotBeReadRejectsTheScene(t *testing.T) {
	withRig(t, func(r *rig) {
		r.fitSlowly(errors.New("a damaged mesh"))
		r.clearScene("scene")
		r.settle()
		r.wantReason("scene", "a damaged mesh")
		r.wantExecuted()
	})
}

func TestSwitchingChecksOffNeedsNoShape(t *testing.T) {
	withRig(t, func(r *rig) {
		r.fitSlowly(errors.New("a damaged mesh"))
		r.send("scene", `{"id":"off","checks":false}`)
		r.move("next")
		time.Sleep(soon)
		r.wantExecuted("off", "next")
	})
}
