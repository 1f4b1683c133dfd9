#!/usr/bin/env bash
# Build the wheel from the sdist, and run it outside the checkout. It borrows .venv's locked dependencies.
set -euo pipefail
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

.venv/bin/python -m build --outdir "$scratch/dist" . >"$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
.venv/bin/python -m venv "$scratch/venv"
packages='import sysconfig; print(sysconfig.get_path("purelib"))'
# A path in a .pth file is searched, but its own .pth files are not read, so the editable install stays out of sight.
.venv/bin/python -c "$packages" >"$("$scratch/venv/bin/python" -c "$packages")/locked.pth"

cd "$scratch"
venv/bin/python -m pip install --quiet --no-deps --ignore-installed dist/*.whl
venv/bin/python -c 'import sys, relgrowth.flows.cli as cli; assert cli.__file__.startswith(sys.prefix), cli.__file__'
[ "$(venv/bin/relgrowth --version)" = "$("$root/.venv/bin/relgrowth" --version)" ] || { echo "The wheel lacks some source file."; exit 1; }
venv/bin/relgrowth demo
mtbf=$(venv/bin/relgrowth sql -w relgrowth-demo --format csv "SELECT round(mtbf, 2) FROM assessments WHERE program = 'cho'" | tail -n 1)
[ "$mtbf" = 56084.75 ] || { echo "The wheel gave an MTBF of $mtbf for Cho's log."; exit 1; }
