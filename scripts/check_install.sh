#!/usr/bin/env bash
# Shows that `windcloud demo` works when installed outside the checkout, with no extras:
# first from a wheel, and then from this repository's git URL (which takes the last commit).
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd -P)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$project/.venv/bin/python" -m build --outdir dist "$project" >build.log || { cat build.log; exit 1; }
"$project/.venv/bin/python" -m venv venv

for source in dist/*.whl "git+file://$project"; do
    echo "Installing from $source"
    venv/bin/pip install -qq --constraint "$project/requirements.lock" "$source"
    venv/bin/windcloud demo
    venv/bin/python "$project/examples/read_with_xarray.py" windcloud-store demo
    test -s windcloud-store/studies/demo/report.html
    venv/bin/pip uninstall -qq --yes windcloud
    rm -r windcloud-store
done
