"""scripts/install.py, without installing anything."""

import importlib.util
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parent.parent


@pytest.fixture
def script():
    spec = importlib.util.spec_from_file_location("install", ROOT / "scripts/install.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_declared_pythons_are_those_that_every_locked_package_supports():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "requirements.lock").read_text(encoding="utf-8").splitlines()
    locked = [Requirement(line) for line in lines if not line.startswith("#")]
    everywhere = [requirement.name for requirement in locked if requirement.marker is None]
    ranges = [SpecifierSet(metadata.metadata(name).get("Requires-Python", "")) for name in everywhere]
    pythons = [f"3.{minor}" for minor in range(8, 20)]

    supported = [python for python in pythons if all(python in allowed for allowed in ranges)]

    assert list(SpecifierSet(project["requires-python"]).filter(pythons)) == supported


@pytest.mark.parametrize("minor", [10, 15])
def test_a_python_outside_the_range_is_told_so(script, minor):
    script.require_supported_python((3, 11))
    script.require_supported_python((3, 14))
    with pytest.raises(SystemExit, match=f"3.11 to 3.14, and this is Python 3.{minor}"):
        script.require_supported_python((3, minor))


def test_uv_is_given_the_settings_that_pip_would_use(script):
    listing = r""":env:.cert='C:\\certs\\our ca.pem'
:env:.default-timeout='90.0'
download.index-url='https://download.example/simple'
global.cert='/overridden.pem'
global.extra-index-url='\nhttps://a.example/simple\nhttps://b.example/simple'
global.index-url='https://overridden.example/simple'
global.proxy='http://proxy.example:3128'
install.index-url='https://me:a=b@index.example/simple'
"""
    variables = script.uv_variables(script.pip_settings(listing), {"NO_PROXY": "a.example"})

    assert variables["UV_DEFAULT_INDEX"] == "https://me:a=b@index.example/simple"
    assert variables["UV_INDEX"] == "https://a.example/simple https://b.example/simple"
    assert variables["SSL_CERT_FILE"] == r"C:\certs\our ca.pem"
    assert variables["HTTPS_PROXY"] == "http://proxy.example:3128"
    assert variables["UV_HTTP_TIMEOUT"] == "90"
    assert variables["NO_PROXY"] == "a.example"


@pytest.mark.parametrize("failing", ["fetching uv", "running uv"])
def test_pip_does_the_job_when_uv_cannot(script, monkeypatch, failing):
    commands = []

    def succeeds(command, variables=None):
        commands.append(command)
        return (script.UV_REQUIREMENT if failing == "fetching uv" else "uv") not in command

    monkeypatch.setattr(script, "succeeds", succeeds)
    monkeypatch.setattr(script.subprocess, "run", lambda *_, **__: script.subprocess.CompletedProcess([], 0, b""))
    script.install(script.PRODUCT)

    assert commands[-1] == [*script.PIP, "install", "--quiet", "--constraint", "requirements.lock", "--editable", "."]


@pytest.mark.parametrize("outer_pip", ["works", "fails", "is absent"])
def test_a_new_venv_waits_for_a_pip_of_its_own_only_if_the_outer_one_will_not_do(script, monkeypatch, outer_pip):
    commands = []

    def succeeds(command):
        commands.append(command)
        return not (outer_pip == "fails" and "--python" in command)

    monkeypatch.setattr(script, "succeeds", succeeds)
    monkeypatch.setattr(script, "has_pip", lambda: False)
    monkeypatch.setattr(script, "find_spec", lambda _: outer_pip != "is absent")

    assert script.fetch_uv() == (script.OUTER_PIP if outer_pip == "works" else script.PIP)
    assert any("venv" in command for command in commands) == (outer_pip != "works")
