"""Point this process at a Prefect server: the user's, or one on loopback with its state in the workspace."""

import os
import re
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from relgrowth.contracts.errors import RelgrowthError
from relgrowth.flows.orchestration.children import start_child, stop_child
from relgrowth.flows.orchestration.first_database import DATABASE, make_first_database
from relgrowth.flows.orchestration.loopback import LOOPBACK, free_port
from relgrowth.flows.orchestration.profiles import named_api
from relgrowth.flows.workspace.paths import Workspace

# Our own choices. A first start makes the database, which takes long on a busy machine.
_START_SECONDS = 180
_STOP_SECONDS = 10
_WITHOUT_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass(frozen=True)
class Api:
    """A server's API. `is_own` is false for a server that the user named."""

    url: str
    is_own: bool
    wait_until_started: Callable[[], None] = lambda: None

    @property
    def shown(self) -> str:
        """The address without any credentials."""
        return re.sub(r"(?<=//).*@", "", self.url)

    def require(self, or_else: str = "") -> None:
        """Wait until the API takes requests, or raise an error that says why it does not. `or_else` ends the remedy."""
        from prefect.client.orchestration import get_client
        from prefect.exceptions import PrefectHTTPStatusError

        from relgrowth.flows.notifications.faults import Secrets

        self.wait_until_started()
        try:
            # The health check would not do, since it is open to all.
            with get_client(sync_client=True) as client:
                client.read_flow_runs(limit=1)
            return
        except PrefectHTTPStatusError as error:
            status = error.response.status_code
            if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
                fault = (
                    f"refuses access ({status}); set PREFECT_API_AUTH_STRING to its user:password, "
                    "or for Prefect Cloud set PREFECT_API_KEY"
                )
            else:
                fault = f"answers {status}; check PREFECT_API_URL, which for your own server ends in /api"
        # Sockets, TLS and an answer that is not Prefect's each fail in their own ways.
        except Exception as error:
            fault = f"does not answer ({Secrets([self.url]).removed_from(str(error))}); start it"
        raise RelgrowthError(f"Prefect's API at {self.shown} {fault}{or_else}")


@contextmanager
def prefect_api(workspace: Workspace, ui_port: int | None = None) -> Iterator[Api]:
    """Choose the API. It is yielded before its server is up, so that the caller can import Prefect meanwhile.

    It is the one that the user names, or that of the workspace's `relgrowth serve`, or else a server started here.
    With `ui_port` that server has its UI and its scheduler, and is announced to other runs.
    """
    # Prefect would print each stage's failure with a traceback; its own logs still have them.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    if named := named_api():
        os.environ["PREFECT_API_URL"] = named
        yield Api(named, is_own=False)
        return
    home = workspace.prefect_home
    home.mkdir(parents=True, exist_ok=True)
    announcement = home / "served-at"
    if ui_port is None and announcement.exists() and workspace.is_locked("serve"):
        url = announcement.read_text(encoding="utf-8")
        _set_environment(url, home)
        yield Api(url, is_own=True, wait_until_started=lambda: _wait_until_healthy(url, None, home))
        return

    port = free_port(ui_port or 0)
    url = f"http://{LOOPBACK}:{port}/api"
    _set_environment(url, home)
    make_first_database(home)
    server = _start_server(home, port, is_full=ui_port is not None)
    try:
        if ui_port is not None:
            announcement.write_text(url, encoding="utf-8")
        yield Api(url, is_own=True, wait_until_started=lambda: _wait_until_healthy(url, server, home))
    finally:
        if ui_port is not None:
            announcement.unlink(missing_ok=True)
        stop_child(server, _STOP_SECONDS)


def _set_environment(url: str, home: Path) -> None:
    """Point Prefect, in this process and its children, at the workspace's own server."""
    not_proxied = os.environ.get("no_proxy", os.environ.get("NO_PROXY"))
    not_proxied = f"{not_proxied},{LOOPBACK}" if not_proxied else LOOPBACK
    os.environ.update(PREFECT_API_URL=url, PREFECT_HOME=str(home), NO_PROXY=not_proxied, no_proxy=not_proxied)
    # A profile's keys and database are for another server.
    for name in ("PREFECT_PROFILE", "PREFECT_PROFILES_PATH"):
        os.environ.pop(name, None)


def _start_server(home: Path, port: int, is_full: bool) -> subprocess.Popen[bytes]:
    environment = os.environ | {
        # Relative to the server's folder, since versions of SQLAlchemy differ on %, ? and \ in a path.
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{DATABASE}",
        "PREFECT_SERVER_UI_API_URL": f"http://{LOOPBACK}:{port}/api",
        "PREFECT_SERVER_UI_ENABLED": str(is_full),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(is_full),
        # A brief server would otherwise note the blocks as registered, and the UI would then offer none.
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": str(is_full),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        # Otherwise any web page that the user opens could command the server.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port},http://localhost:{port}",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
    }
    with (home / "server.log").open("wb") as log:
        module = "relgrowth.flows.orchestration.server_process"
        mode = "full" if is_full else "brief"
        return start_child(module, str(port), mode, log=log, environment=environment, folder=home)


def _wait_until_healthy(url: str, server: subprocess.Popen[bytes] | None, home: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not _is_healthy(url):
        has_ended = server is not None and server.poll() is not None
        if has_ended or time.monotonic() > deadline:
            raise RelgrowthError(f"Prefect's server did not start; see {home / 'server.log'}, or run with --no-prefect")
        time.sleep(0.05)


def _is_healthy(url: str) -> bool:
    with suppress(OSError), _WITHOUT_PROXY.open(f"{url}/health", timeout=2):
        return True
    return False
