#!/usr/bin/env bash
# Serves the flows on this machine until interrupted: a Prefect server on loopback, and a worker.
set -euo pipefail
port=${PORT:-4200}
export PREFECT_API_URL=http://127.0.0.1:$port/api
export DO_NOT_TRACK=1 PREFECT_SERVER_ANALYTICS_ENABLED=false

prefect --no-prompt server start --host 127.0.0.1 --port "$port" &
server=$!
trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
until python -c "from urllib.request import urlopen; urlopen('$PREFECT_API_URL/health')" 2>/dev/null; do
    kill -0 "$server"
    sleep 1
done
"$(dirname "$0")/worker.sh" &
wait -n
