#!/usr/bin/env bash
# Install relgrowth as a wheel and from a git URL, and run the demo from each, outside the checkout.
# Both borrow .venv's locked dependencies. The wheel is of the files as they are, and the URL gives the last commit.
set -euo pipefail
root=$PWD
python=$root/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "$1" >&2
    exit 1
}

# Install $2 into a new environment in the folder $1.
install() {
    local own='import sysconfig; print(sysconfig.get_path("purelib"))'
    local locked='import sys; print(*(path for path in sys.path if path.endswith("site-packages")), sep="\n")'
    "$python" -m venv --without-pip "$1/venv"
    # A path in a .pth file is searched, but its own .pth files are not read, so the editable install stays out of sight.
    "$python" -c "$locked" >"$("$1/venv/bin/python" -c "$own")/locked.pth"
    "$python" -m pip --python "$1/venv/bin/python" install --quiet --no-deps --ignore-installed "$2"
    "$1/venv/bin/python" -c 'import sys, relgrowth.flows.cli as cli; assert cli.__file__.startswith(sys.prefix), cli.__file__'
}

# Run the demo of the environment in the folder $1, with any further options, and check a published figure.
run_demo() {
    local relgrowth=$1/venv/bin/relgrowth mtbf
    "$relgrowth" demo "$1/demo" "${@:2}"
    mtbf=$("$relgrowth" sql -w "$1/demo" --format csv "SELECT round(mtbf, 2) FROM assessments WHERE program = 'cho'" | tail -n 1)
    [ "$mtbf" = 56084.75 ] || fail "The $1 install gave an MTBF of $mtbf for Cho's log."
}

check_wheel() {
    # This builds the wheel from the sdist, and so checks both.
    "$python" -m build --outdir dist "$root" >build.log 2>&1 || fail "$(cat build.log)"
    install wheel dist/*.whl
    [ "$(wheel/venv/bin/relgrowth --version)" = "$("$root/.venv/bin/relgrowth" --version)" ] || fail "The wheel lacks some source file."
    run_demo wheel
}

check_git_url() {
    local repository=$root
    # A copy that was unpacked from an archive has no history, so its files are committed to a scratch repository.
    if ! git -C "$root" rev-parse --verify --quiet HEAD >/dev/null 2>&1; then
        repository=$scratch/copy.git
        git init --quiet --bare "$repository"
        git --git-dir "$repository" --work-tree "$root" add --all
        git --git-dir "$repository" --work-tree "$root" -c user.name=check -c user.email= commit --quiet --message check
    fi
    install git "git+file://$repository@$(git -C "$repository" rev-parse HEAD)"
    # The wheel's demo has Prefect, which takes most of the time.
    run_demo git --no-prefect
}

cd "$scratch"
check_git_url >git.log 2>&1 &
from_git=$!
check_wheel &
from_wheel=$!
# Both must end before their folder is removed.
status=0
wait "$from_wheel" || status=1
wait "$from_git" || { status=1; cat git.log; }
[ "$status" = 0 ] && echo "The wheel and the git URL each ran the demo."
