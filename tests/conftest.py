import pytest
from hypothesis import settings

from relgrowth.flows.commands.demo import make_demo
from support import Bench

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "workspace")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo workspace after one run. Tests must leave it as it is."""
    made = Bench(make_demo(tmp_path_factory.mktemp("demo")).root)
    made.run()
    return made
