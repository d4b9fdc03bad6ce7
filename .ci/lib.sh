# Shared by the scripts here: a scratch directory, and processes that end with the script.

scratch=$(mktemp -d)
declare -A pids=()
export ARMD_RUNTIME_DIR=$scratch/run STATE_DIRECTORY=$scratch/state

finish() {
	for name in "${!pids[@]}"; do halt "$name" || true; done
	rm -rf "$scratch"
}
trap finish EXIT

step() { printf '\n== %s (%d s)\n' "$1" "$SECONDS"; }

free_port() { node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(String(s.address().port)); s.close() })'; }

# background NAME COMMAND... logs to $scratch/NAME.log.
background() {
	: >"$scratch/$1.log"
	"${@:2}" >>"$scratch/$1.log" 2>&1 &
	pids[$1]=$!
}

# await NAME PATTERN waits until that process has logged the pattern.
await() {
	for _ in {1..1800}; do
		grep -q "$2" "$scratch/$1.log" && return
		kill -0 "${pids[$1]}" 2>/dev/null || break
		sleep 0.1
	done
	echo "$1 never said '$2':" >&2
	cat "$scratch/$1.log" >&2
	return 1
}

# halt NAME ends that process, and returns its status.
halt() {
	local pid=${pids[$1]}
	unset "pids[$1]"
	kill "$pid"
	wait "$pid"
}

# example PAGE LANGUAGE N prints that page's Nth fenced block of the language, and fails if there is none.
example() {
	awk -v fence="\`\`\`$2" -v want="$3" '
		/^```$/ { inside = 0 }
		inside { print; found = 1 }
		$0 == fence { inside = (++count == want) }
		END { exit !found }' "$1"
}
