#!/usr/bin/env bash
# Serves the flows on this machine until interrupted: a Prefect server on loopback, and a worker.
set -euo pipefail
port=${PORT:-4200}
export PREFECT_API_URL=http://127.0.0.1:$port/api
export DO_NOT_TRACK=1 PREFECT_SERVER_ANALYTICS_ENABLED=false

# Each job is a process group, so that stopping it stops its children.
set -m
groups=()
stop() {
    kill -INT -- "${groups[@]}" 2>/dev/null || true
    for _ in {1..10}; do
        kill -0 -- "${groups[@]}" 2>/dev/null || return 0
        sleep 1
    done
    kill -KILL -- "${groups[@]}" 2>/dev/null || true
}
trap stop EXIT

prefect --no-prompt server start --host 127.0.0.1 --port "$port" </dev/null &
server=$!
groups+=("-$server")
set +m
until python -c "from urllib.request import urlopen; urlopen('$PREFECT_API_URL/health')" 2>/dev/null; do
    kill -0 "$server"
    sleep 1
done
set -m
"$(dirname "$0")/worker.sh" </dev/null &
groups+=("-$!")
set +m
wait $!
