"""Install relgrowth into .venv at the locked versions: with uv, which is much quicker, or else with pip.

This runs before anything is installed, and must be able to tell an old Python that it is too old. So it uses only
the standard library, and only the syntax of Python 3.6.
"""

import argparse
import ast
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
PIP = [PYTHON, "-m", "pip", "--disable-pip-version-check"]
# The pip of the Python that runs this script, aimed at .venv. It is ready at once; `venv` takes seconds to add one.
OUTER_PIP = [sys.executable, "-m", "pip", "--python", PYTHON, "--disable-pip-version-check"]
UV = [PYTHON, "-m", "uv", "--no-config"]
UV_REQUIREMENT = "uv==0.13.15"

# As constraints, the lock fixes the versions of what relgrowth needs and adds nothing. As requirements, it adds all.
PRODUCT = ["--constraint", "requirements.lock", "--editable", "."]
EVERYTHING = ["--requirement", "requirements.lock", "--editable", "."]

# Each setting of pip, the variables that tell uv the same, and what uv expects between several values.
# Variables, unlike arguments, keep an index's password out of the list of processes.
UV_VARIABLES = (
    ("index-url", ["UV_DEFAULT_INDEX"], None),
    ("extra-index-url", ["UV_INDEX"], " "),
    ("find-links", ["UV_FIND_LINKS"], ","),
    ("trusted-host", ["UV_INSECURE_HOST"], " "),
    ("constraint", ["UV_CONSTRAINT"], " "),
    ("cert", ["SSL_CERT_FILE"], None),
    ("client-cert", ["SSL_CLIENT_CERT"], None),
    ("proxy", ["HTTP_PROXY", "HTTPS_PROXY", "http_proxy", "https_proxy"], None),
)
PIP_SYNONYMS = {"default-timeout": "timeout", "pypi-url": "index-url"}
PIP_TRUTHS = ("1", "on", "t", "true", "y", "yes")


def require_supported_python(version: "tuple[int, int]") -> None:
    """Stop, saying what to do, unless the version is within pyproject.toml's `requires-python`."""
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    declared = re.search(r'^requires-python = ">=3\.(\d+),<3\.(\d+)"', project, re.MULTILINE)
    if declared is None:
        sys.exit('pyproject.toml must give requires-python in the form ">=3.11,<3.15".')
    oldest, newest = int(declared[1]), int(declared[2]) - 1
    if not (3, oldest) <= version <= (3, newest):
        sys.exit(
            f"relgrowth needs Python 3.{oldest} to 3.{newest}, and this is Python {version[0]}.{version[1]}.\n"
            f"Run this with one of those, for example `make demo PYTHON=python3.{newest}` "
            f"or, on Windows, `py -3.{newest} scripts\\install.py`."
        )


def succeeds(command: "list[str]", variables: "dict[str, str] | None" = None) -> bool:
    return subprocess.run(command, cwd=ROOT, env=variables).returncode == 0


def has_pip() -> bool:
    return Path(PYTHON).exists() and any(Path(PYTHON).parent.glob("pip*"))


def make_venv(*options: str) -> None:
    # pip is the last thing to be put there, so this also mends a .venv that was left half made.
    if not has_pip() and not succeeds([sys.executable, "-m", "venv", *options, str(VENV)]):
        sys.exit("Python could not make .venv: see above.")


def pip_settings(listing: str) -> "dict[str, str]":
    """The settings in force for `pip install`, from the `section.name='value'` lines of `pip config list`."""
    sections: dict[str, dict[str, str]] = {"global": {}, "install": {}, ":env:": {}}
    for line in listing.splitlines():
        key, _, quoted = line.partition("=")
        section, _, name = key.partition(".")
        if section in sections:
            value = ast.literal_eval(quoted)
            if value:
                sections[section][PIP_SYNONYMS.get(name, name)] = value
    return {**sections["global"], **sections["install"], **sections[":env:"]}


def uv_variables(settings: "dict[str, str]", inherited: "dict[str, str]") -> "dict[str, str]":
    """The environment in which uv, which does not read pip's configuration, fetches as pip would."""
    # Like pip, uv is to look in every index and to trust the system's certificates.
    variables = {"UV_INDEX_STRATEGY": "unsafe-best-match", "UV_SYSTEM_CERTS": "1", **inherited}
    bundle = inherited.get("REQUESTS_CA_BUNDLE") or inherited.get("CURL_CA_BUNDLE")
    if bundle:
        variables["SSL_CERT_FILE"] = bundle
    for setting, names, separator in UV_VARIABLES:
        if setting in settings:
            value = separator.join(settings[setting].split()) if separator else settings[setting]
            variables.update(dict.fromkeys(names, value))
    if "timeout" in settings:
        variables["UV_HTTP_TIMEOUT"] = str(max(round(float(settings["timeout"])), 1))
    return variables


def fetch_uv() -> "list[str] | None":
    """Put uv into .venv. Returns the pip that did so, or None if none could."""
    # Where uv has no wheel, building it would take far longer than letting pip do the job.
    fetch = ["install", "--quiet", "--only-binary", ":all:", UV_REQUIREMENT]
    if not has_pip() and find_spec("pip") and succeeds([*OUTER_PIP, *fetch]):
        return OUTER_PIP
    make_venv()
    return PIP if succeeds([*PIP, *fetch]) else None


def uv_pip(arguments: "list[str]") -> bool:
    """Fetch uv with pip, and run `uv pip` with pip's settings. False if any of that fails."""
    pip = fetch_uv()
    if pip is None:
        return False
    # Told to be quiet, as it may be by its own settings, pip would list nothing.
    talkative = {**os.environ, "PIP_QUIET": "0"}
    listing = subprocess.run([*pip, "config", "list"], cwd=ROOT, env=talkative, stdout=subprocess.PIPE)
    if listing.returncode:
        return False
    settings = pip_settings(os.fsdecode(listing.stdout))
    offline = ["--no-index"] if settings.get("no-index", "").lower() in PIP_TRUTHS else []
    return succeeds([*UV, "pip", *arguments, *offline], uv_variables(settings, dict(os.environ)))


def install(what: "list[str]") -> None:
    print("Installing into .venv ...", flush=True)
    # With pip, so that the user can add to .venv in the usual way.
    if uv_pip(["install", "--quiet", "--python", PYTHON, "pip", *what]):
        return
    print("uv could not do it, so pip will. That takes a few minutes.", flush=True)
    make_venv()
    if not succeeds([*PIP, "install", "--quiet", *what]):
        sys.exit("pip could not install relgrowth: see above.")


def lock() -> None:
    """Renew requirements.lock. One lock serves every supported Python and platform."""
    scope = ["--universal", "--python-version", "3.11", "--extra", "dev", "--extra", "dask", "--extra", "postgresql"]
    output = ["--no-annotate", "--custom-compile-command", "make lock", "--output-file", "requirements.lock"]
    if not uv_pip(["compile", "--quiet", *scope, *output, "pyproject.toml"]):
        sys.exit("uv could not renew requirements.lock: see above.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Install relgrowth into .venv at the locked versions.")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--dev", action="store_true", help="add the test tools, Dask and the PostgreSQL driver")
    choice.add_argument("--lock", action="store_true", help="renew requirements.lock instead")
    options = parser.parse_args()

    require_supported_python(sys.version_info[:2])
    make_venv("--without-pip")
    if options.lock:
        lock()
    else:
        install(EVERYTHING if options.dev else PRODUCT)


if __name__ == "__main__":
    main()
