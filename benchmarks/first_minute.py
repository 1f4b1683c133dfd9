"""Time `make demo` on fresh clones of the release and of HEAD, back to back, with empty caches.

Run from the project's root. It downloads every dependency twice, and takes some minutes.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

RELEASE = "6a49fa4"


class Cost(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    venv_megabytes: float


def megabytes(folder: Path) -> float:
    """The space that a folder takes on disk."""
    kibibytes = subprocess.check_output(["du", "-sk", str(folder)], text=True).split()[0]
    return int(kibibytes) * 1024 / 1e6


def children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def first_demo(revision: str) -> Cost:
    """What `make demo` costs in a new clone of that revision."""
    commit = subprocess.check_output(["git", "rev-parse", revision], text=True).strip()
    with tempfile.TemporaryDirectory() as scratch:
        clone = Path(scratch, "clone")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ".", str(clone)], check=True)
        subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=clone, check=True)
        empty_caches = {"PIP_CACHE_DIR": f"{scratch}/pip", "UV_CACHE_DIR": f"{scratch}/uv"}

        # Otherwise this run would pay for saving the files of the one before.
        os.sync()
        started, cpu_before = time.monotonic(), children_cpu_seconds()
        subprocess.run(["make", "demo"], cwd=clone, env=os.environ | empty_caches, stdout=subprocess.PIPE, check=True)
        wall_seconds, cpu_seconds = time.monotonic() - started, children_cpu_seconds() - cpu_before
        return Cost(wall_seconds, cpu_seconds, megabytes(clone / ".venv"))


def main() -> None:
    print("| make demo | wall seconds | CPU seconds | .venv, MB |\n|---|---|---|---|")
    costs = []
    for revision in (RELEASE, "HEAD"):
        costs.append(first_demo(revision))
        print(f"| {revision} |", *(f"{figure:.0f} |" for figure in costs[-1]), flush=True)
    print("| ratio |", *(f"{now / before:.2f} |" for before, now in zip(*costs, strict=True)))


if __name__ == "__main__":
    main()
