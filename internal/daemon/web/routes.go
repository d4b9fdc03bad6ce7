package web

import (
	"cmp"
	"embed"
	"encoding/json"
	"io"
	"net/http"
	"path"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/internal/api/command"
)

//go:embed page
var page embed.FS

func routes(arm Arm, metrics http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", serveFile)
	mux.HandleFunc("GET /page/{file}", serveFile)
	mux.Handle("GET /api/events", &events{arm: arm, seats: make(chan struct{}, maxViewers)})
	mux.HandleFunc("POST /api/cmd/{verb}", func(w http.ResponseWriter, r *http.Request) { serveCommand(w, r, arm) })
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { serveHealth(w, arm.View()) })
	if metrics != nil {
		mux.Handle("GET /metrics", metrics)
	}
	return mux
}

// contentTypes are fixed, because some systems register .js as plain text, and a
// browser will not run a module that is served so.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

func serveFile(w http.ResponseWriter, r *http.Request) {
	name := cmp.Or(r.PathValue("file"), "index.html")
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	http.ServeFileFS(w, r, page, "page/"+name)
}

func serveCommand(w http.ResponseWriter, r *http.Request, arm Arm) {
	verb := command.Verb(r.PathValue("verb"))
	// The byte beyond the limit lets the parser refuse the payload as too large.
	payload, err := io.ReadAll(io.LimitReader(r.Body, command.MaxBytes+1))
	if err != nil && verb.Row().Route != command.Halt {
		http.Error(w, "The payload did not arrive whole.", http.StatusBadRequest)
		return
	}
	result, status := arm.Submit(string(verb), payload), http.StatusOK
	if result.Status == controller.Rejected.String() {
		status = http.StatusUnprocessableEntity
	}
	writeJSON(w, status, result)
}

// serveHealth reports on the daemon. An arm in fault is healthy: a supervisor
// that restarted the daemon would drop it.
func serveHealth(w http.ResponseWriter, view View) {
	health := struct {
		Status   string   `json:"status"`
		State    string   `json:"state"`
		Problems []string `json:"problems,omitempty"`
	}{"ok", view.Sample.State.String(), view.problems()}
	status := http.StatusOK
	if len(health.Problems) > 0 {
		health.Status, status = "unhealthy", http.StatusServiceUnavailable
	}
	writeJSON(w, status, health)
}

func (v View) problems() []string {
	if !v.LoopAlive {
		return append([]string{"the control loop is not running"}, v.Problems...)
	}
	return v.Problems
}

func writeJSON(w http.ResponseWriter, status int, v any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(v) // fails only if the client has gone
}
