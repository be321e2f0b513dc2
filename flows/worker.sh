#!/usr/bin/env bash
# Deploys the flows to the Prefect server at PREFECT_API_URL, and then runs them as its worker.
set -euo pipefail
: "${PREFECT_API_URL:?name the Prefect server}"

export WINDCLOUD_STORE=${WINDCLOUD_STORE:-$PWD/windcloud-store}
export WINDCLOUD_REFRESH=${WINDCLOUD_REFRESH:-$PWD/studies/current/*/study.toml}
export WINDCLOUD_SCHEDULER=${WINDCLOUD_SCHEDULER:-} WINDCLOUD_PUBLIC_URL=${WINDCLOUD_PUBLIC_URL:-}
cd "$(dirname "$0")/.."
export WINDCLOUD_HOME=$PWD PYTHONPATH=$PWD${PYTHONPATH:+:$PYTHONPATH}

prefect --no-prompt work-pool create windcloud --type process --overwrite
prefect --no-prompt deploy --all --prefect-file flows/prefect.yaml
exec prefect --no-prompt worker start --pool windcloud --install-policy never
