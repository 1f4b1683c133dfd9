"""Put off the import of scipy.stats, which is a quarter of Great Expectations' own, and which few expectations use."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

_NAME = "scipy.stats"


class _StandIn:
    """Serves as the module, and imports it when it is first used."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(_NAME), name)


@contextmanager
def statistics_deferred() -> Iterator[None]:
    """Within this, `from scipy import stats` gives a stand-in, unless the module is there already."""
    import scipy

    members, stand_in = vars(scipy), _StandIn()
    if _NAME not in sys.modules:
        members["stats"] = stand_in
    try:
        yield
    finally:
        # A real import in the meantime has put the module in its place.
        if members.get("stats") is stand_in:
            del members["stats"]
