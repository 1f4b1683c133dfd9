"""Prefect and Dask for real, each server on a free loopback port of its own."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

from relgrowth.flows.commands.demo import make_demo
from relgrowth.flows.orchestration.server import free_port
from support import (
    COMMAND,
    HOSTILE,
    ROOT,
    Bench,
    assert_same_results,
    browser_page,
    cli,
    doubling_log,
    only,
    table,
    webhook,
)

# Loaded into every Python process of a run: notes any address outside this machine, and refuses to reach it.
WATCHDOG = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.getaddrinfo"):
        address = arguments[0] if event == "socket.getaddrinfo" else arguments[1]
        host = address[0] if isinstance(address, tuple) else address if event == "socket.getaddrinfo" else "localhost"
        with open(os.environ["WATCHDOG_LOG"], "a") as log:
            print(host, file=log)
        if host not in ("127.0.0.1", "localhost", "::1"):
            raise OSError("not on this machine")

sys.addaudithook(watch)
"""
FLAKY_RUN = """
import errno, sys
from relgrowth.flows import cli
from relgrowth.flows.stages import sequence

real, faults = sequence.ingest, [OSError(errno.ESTALE, "Stale file handle")]

def flaky(run):
    if faults:
        raise faults.pop()
    return real(run)

sequence.ingest = flaky
cli.main()
"""


def eventually(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return outcome


@contextmanager
def started(*command, **options):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT")}
    process = subprocess.Popen(list(map(str, command)), text=True, env=environment | options.pop("env", {}), **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(40)
        except subprocess.TimeoutExpired:
            process.kill()


def post(url, body):
    request = urllib.request.Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as response:
        return json.load(response)


@pytest.fixture(scope="module")
def flowed(tmp_path_factory):
    """The demo, with one hostile name added, run once by the command on its embedded server."""
    folder = tmp_path_factory.mktemp("flowed")
    (folder / "sitecustomize.py").write_text(WATCHDOG)
    (folder / "home").mkdir()
    bench = Bench(make_demo(folder / "demo").root)
    bench.put("hostile.csv", table("program,time", [(HOSTILE[0], time) for time in doubling_log(260).split()[1:]]))
    result = cli(
        "demo",
        bench.root,
        env={"PYTHONPATH": str(folder), "WATCHDOG_LOG": str(folder / "hosts"), "HOME": str(folder / "home")},
    )
    assert result.returncode == 0, result.stderr
    return bench, result


@pytest.mark.xdist_group("prefect")
def test_a_run_is_a_flow_whose_state_stays_in_the_workspace(flowed, demo):
    bench, result = flowed
    assert result.stdout.rstrip().endswith(str(bench.root / "reports/index.html"))
    ours = {name: frame.filter(frame["program"] != HOSTILE[0]) for name, frame in bench.results().items()}
    assert_same_results(ours, demo.results())
    with sqlite3.connect(bench.root / ".relgrowth/prefect/prefect.db") as prefect:
        tasks = prefect.execute("SELECT name, state_type FROM task_run ORDER BY start_time LIMIT 5").fetchall()
        kinds = [kind for (kind,) in prefect.execute("SELECT type FROM artifact ORDER BY created LIMIT 8")]
    assert [(name.split("-")[0], state) for name, state in tasks] == [
        (name, "COMPLETED") for name in ("ingest", "validate", "assess", "publish", "artifacts")
    ]
    assert kinds == ["table"] * 3 + ["markdown"] * 5
    assert set((bench.root.parent / "hosts").read_text().split()) <= {"127.0.0.1", "localhost", "::1"}
    assert not (bench.root.parent / "home/.prefect").exists()


@pytest.fixture(scope="module")
def served(flowed, tmp_path_factory):
    """That workspace under `relgrowth serve`, with an alert waiting to be found and a webhook to take it."""
    bench, port = Bench(shutil.copytree(flowed[0].root, tmp_path_factory.mktemp("served") / "demo")), free_port()
    with webhook() as (address, received, _):
        bench.settings(bench.workspace.settings.read_text() + f'\n[notify]\nwebhook = "{address}"\n')
        bench.put("rig.csv", doubling_log(250))
        command = (
            COMMAND,
            "serve",
            "-w",
            bench.root,
            "--port",
            port,
            "--cron",
            "* * * * * */20",
            "--timezone",
            "Asia/Seoul",
        )
        with started(*command, stdout=subprocess.PIPE) as server:
            reports = server.stdout.readline().split()[-1]
            yield bench, f"http://127.0.0.1:{port}", reports, received, server


@pytest.mark.xdist_group("prefect")
def test_the_ui_draws_an_earlier_runs_chart_and_keeps_names_as_text(served):
    _, prefect, _, _, _ = served
    artifacts = {
        artifact["key"]: artifact for artifact in post(f"{prefect}/api/artifacts/filter", {"sort": "CREATED_DESC"})
    }
    chart = next(artifact for key, artifact in artifacts.items() if key.startswith("relgrowth-chart-script"))
    with browser_page(allowed=prefect) as (page, _):
        page.goto(f"{prefect}/v2/artifacts/artifact/{chart['id']}")
        page.wait_for_function("document.querySelector('img[src^=\"data:image/svg\"][alt=chart]')?.naturalWidth > 500")
        assert HOSTILE[0] in page.locator("h2").all_text_contents()
        page.goto(f"{prefect}/v2/artifacts/artifact/{artifacts['relgrowth-summary']['id']}")
        page.locator("td", has_text=HOSTILE[0]).wait_for()


@pytest.mark.xdist_group("prefect")
def test_scheduled_runs_publish_and_send_an_alert_once(served):
    bench, prefect, reports, received, _ = served
    eventually(lambda: len(bench.column("SELECT run_id FROM runs WHERE status = 'published'")) >= 3)
    assert only(only(received)["alerts"])["program"] == "rig"
    assert (
        only(only(post(f"{prefect}/api/deployments/filter", {}))["schedules"])["schedule"]["timezone"] == "Asia/Seoul"
    )
    with urllib.request.urlopen(reports) as index:
        assert b"programs/rig-" in index.read()
    with pytest.raises(urllib.error.HTTPError, match="404"):
        urllib.request.urlopen(f"{reports}../relgrowth.toml")


@pytest.mark.xdist_group("prefect")
def test_a_named_server_is_used_with_its_notification_block_and_a_passing_fault_is_retried(served, bench):
    _, prefect, _, _, _ = served
    environment = {"PREFECT_API_URL": f"{prefect}/api", "PREFECT_HOME": str(bench.root.parent / "home")}
    with webhook() as (address, received, _):
        script = (
            "import sys, relgrowth.flows.orchestration; from prefect.blocks.notifications import "
            "CustomWebhookNotificationBlock as B; B(name='ours', url=sys.argv[1], json_data={'text': "
            "'{{body}}'}).save('ours')"
        )
        subprocess.run([sys.executable, "-c", script, address], env=os.environ | environment, check=True)
        bench.settings('[notify]\nblock = "custom-webhook/ours"')
        bench.put("pump.csv", doubling_log(250))
        subprocess.run(
            [sys.executable, "-c", FLAKY_RUN, "run", "-w", bench.root], env=os.environ | environment, check=True
        )
        assert only(received)["text"].startswith("pump: The failure rate has risen")
    assert not (bench.root / ".relgrowth/prefect").exists()
    assert any(run["parameters"]["workspace"] == str(bench.root) for run in post(f"{prefect}/api/flow_runs/filter", {}))


@pytest.mark.xdist_group("prefect")
def test_the_manuals_work_pool_deployment(served, tmp_path):
    api = f"{served[1]}/api"
    post(f"{api}/work_pools/", {"name": "reliability", "type": "process"})
    script = (ROOT / "docs/operation.md").read_text().split("```python\n")[1].split("```")[0]
    subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"PREFECT_API_URL": api, "PREFECT_HOME": str(tmp_path)},
        check=True,
    )
    deployment = only(post(f"{api}/deployments/filter", {"deployments": {"name": {"any_": ["fleet"]}}}))
    assert deployment["entrypoint"] == "relgrowth.flows.orchestration.flow.relgrowth_flow"


def many_programs(bench):
    rng = np.random.default_rng(1)
    bench.put(
        "log.csv",
        table(
            "program,time",
            [(f"p{program}", round(time, 3)) for program in range(60) for time in 1 + 999 * rng.random(30) ** 2],
        ),
    )
    return bench


@pytest.mark.xdist_group("prefect")
def test_dask_gives_the_local_results_though_a_worker_dies_mid_run(served, tmp_path):
    pytest.importorskip("prefect_dask")
    local, remote, port = (
        many_programs(Bench(tmp_path / "local")),
        many_programs(Bench(tmp_path / "remote")),
        free_port(),
    )
    local.run()
    # The doomed worker dies as its first shard begins, and notes that it did.
    (tmp_path / "doom.py").write_text(
        "import os, pathlib, signal\nfrom relgrowth.flows.analysis import pipeline\n"
        f"def die(shard):\n    pathlib.Path({str(tmp_path / 'died')!r}).touch()\n    os.kill(os.getpid(), "
        "signal.SIGKILL)\n"
        "pipeline.assess_programs = die\n"
    )
    dask, address = str(Path(COMMAND).with_name("dask")), f"tcp://127.0.0.1:{port}"
    quiet = {
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
        "cwd": tmp_path,
        "env": {"DO_NOT_TRACK": "1", "PREFECT_HOME": str(tmp_path / "home")},
    }
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = (dask, "worker", address, *loopback, "--nthreads", 1, "--no-nanny")
    with (
        started(dask, "scheduler", "--port", port, *loopback, **quiet),
        started(*worker, **quiet),
        started(*worker, "--preload", "doom.py", **quiet),
    ):
        from distributed import Client

        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        result = cli(
            "run",
            "-w",
            remote.root,
            "--dask",
            address,
            env={"PREFECT_API_URL": f"{served[1]}/api", "PREFECT_HOME": str(tmp_path / "home")},
        )
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "died").exists()
    assert_same_results(remote.results(), local.results())
    assert any(task["name"].startswith("assess shard") for task in post(f"{served[1]}/api/task_runs/filter", {}))


@pytest.mark.xdist_group("prefect")
def test_serve_stops_its_children(served):
    server = served[-1]
    children = psutil.Process(server.pid).children(recursive=True)
    assert len(children) >= 2
    server.send_signal(signal.SIGTERM)
    assert server.wait(60) == 0
    eventually(
        lambda: not [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE], 10
    )


def test_a_local_dask_cluster_without_prefect(tmp_path):
    pytest.importorskip("prefect_dask")
    local, remote = many_programs(Bench(tmp_path / "local")), many_programs(Bench(tmp_path / "remote"))
    local.run()
    assert cli("run", "-w", remote.root, "--no-prefect", "--dask", "local").returncode == 0
    assert_same_results(remote.results(), local.results())


def test_a_named_server_that_does_not_answer(bench):
    bench.put("rig.csv", "time\n5\n9\n")
    environment = {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api", "PREFECT_HOME": str(bench.root / "home")}
    result = cli("run", "-w", bench.root, env=environment)
    assert (result.returncode, "does not answer" in result.stderr, bench.workspace.results.exists()) == (1, True, False)
