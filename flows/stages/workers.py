"""Where shards are assessed: on threads here, or on Dask. Results do not depend on how programs are sharded."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import polars as pl

from relgrowth.flows.analysis.context import Tables
from relgrowth.flows.analysis.pipeline import assess_shard
from relgrowth.flows.exposure.shard import Shard

_MOST_THREADS = 4


@dataclass(frozen=True)
class Workers:
    """`start` sets a shard going and returns a function that waits for its results; `slots` can run at once."""

    start: Callable[[Shard], Callable[[], Tables]]
    slots: int
    fewest_shards: int = 1

    def assess(self, shards: Iterable[Shard]) -> Iterator[Tables]:
        # Only a few shards are out at once, which bounds the memory.
        waiting: deque[Callable[[], Tables]] = deque()
        for shard in shards:
            waiting.append(self.start(shard))
            if len(waiting) > self.slots:
                yield waiting.popleft()()
        while waiting:
            yield waiting.popleft()()


def local_workers() -> Workers:
    slots = min(pl.thread_pool_size(), _MOST_THREADS)
    threads = ThreadPoolExecutor(slots)
    return Workers(lambda shard: threads.submit(assess_shard, shard).result, slots)
