"""Do a run's jobs on a Dask cluster. A job carries its data with it, so workers need no shared disk."""

import contextvars
import logging
import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any

from relgrowth.contracts.errors import RelgrowthError, UsageError
from relgrowth.flows.stages.pickling import pickled
from relgrowth.flows.stages.workers import Crew, Result, Workers
from relgrowth.flows.workspace.build import build_id

# Our own choices. A cluster that scales on demand takes a while to start its first worker.
_CONNECT_SECONDS = 20
_WORKER_SECONDS = 120
# In the order of a `Crew`.
_JOB_NAMES = ("read files", "check rows", "assess shard", "draw pages")
_LOCAL = {
    "processes": True,
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": logging.ERROR,
}


def require_dask() -> None:
    """Raise UsageError unless the optional extra is installed."""
    if find_spec("prefect_dask") is None:
        raise UsageError('--dask needs the optional extra: pip install ".[dask]" in the checkout')


class Parcel:
    """A job or its result, pickled, and the relgrowth that did so.

    Prefect and Dask would otherwise walk through every frame, looking for futures.
    """

    def __init__(self, content: object) -> None:
        self._pickled = pickled(content)
        self._build = build_id()

    def open(self) -> Any:
        """The content. A worker must have the same relgrowth as the run."""
        if self._build != build_id():
            raise RelgrowthError(
                f"a Dask worker has relgrowth {build_id()}, but this run has {self._build}; install the same on all"
            )
        return pickle.loads(self._pickled)


def do_parcel(parcel: Parcel) -> Parcel:
    """Do a job on a worker."""
    return Parcel(parcel.open()())


class _Cluster(Workers):
    """The workers of a cluster, for the jobs of one `name`."""

    def __init__(self, name: str, submit: Callable[[str, Parcel], Any], slots: int) -> None:
        self._name = name
        self._submit = submit
        self._slots = slots

    @property
    def slots(self) -> int:
        return self._slots

    @property
    def fewest_jobs(self) -> int:
        # With two each, a slow worker holds up the others less.
        return 2 * self._slots

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        return partial(self._result, self._submit(self._name, Parcel(job)))

    def _result(self, future: Any) -> Any:
        try:
            return future.result().open()
        except RelgrowthError:
            raise
        # A lost scheduler or a job that kills each worker comes back as one of many exception types.
        except Exception as error:
            raise RelgrowthError(
                f"Dask could not do the job '{self._name}' ({type(error).__name__}: {error}); nothing was published"
            ) from None


def _crew(client: Any, submit: Callable[[str, Parcel], Any]) -> Crew:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise RelgrowthError(f"the Dask scheduler had no worker for {_WORKER_SECONDS} s") from None
    slots = sum(client.nthreads().values())
    return Crew(*(_Cluster(name, submit, slots) for name in _JOB_NAMES))


@contextmanager
def _client(address: str) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    # Sending data with its task is deliberate: data scattered to a worker would die with it.
    warnings.filterwarnings("ignore", "Sending large graph")

    with ExitStack() as stack:
        target = stack.enter_context(LocalCluster(**_LOCAL)) if address == "local" else address
        try:
            client = stack.enter_context(Client(target, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise RelgrowthError(f"no Dask scheduler answers at {address} ({error})") from None
        yield client


@contextmanager
def plain_dask_crew(address: str) -> Iterator[Crew]:
    """The workers of the scheduler at `address`, or of a cluster started here if that is "local"."""
    with _client(address) as client:
        yield _crew(client, lambda _, parcel: client.submit(do_parcel, parcel, pure=False))


@contextmanager
def prefect_dask_crew(address: str) -> Iterator[Crew]:
    """The same, with each job a task of the flow."""
    from prefect import task
    from prefect.cache_policies import NO_CACHE
    from prefect_dask import DaskTaskRunner

    tasks = {name: task(name=name, cache_policy=NO_CACHE, persist_result=False)(do_parcel) for name in _JOB_NAMES}
    for name, own in tasks.items():
        # Prefect keys a task by its function, and would otherwise show all the jobs as one.
        own.task_key = f"relgrowth-{name}"
    with _client(address) as client, DaskTaskRunner(address=client.scheduler.address) as runner:
        # Prefect sends its context along with a task. The stage's own holds open connections, so the flow's is used.
        flow_context = contextvars.copy_context()
        yield _crew(client, lambda name, parcel: flow_context.run(runner.submit, tasks[name], {"parcel": parcel}))
