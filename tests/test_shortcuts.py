"""Leaving analyses out changes none of the views that a test may then look at."""

import pytest

from relgrowth.flows.analysis.registry import ANALYSES
from shortcuts import ALERTING, COUNTING, WHOLE_VIEWS
from support import ROOT, assess_files, doubling_log

EXAMPLES = ROOT / "flows/examples"


def test_fewer_analyses_give_the_same_rows_and_alerts():
    files = {path.name: path.read_bytes() for path in EXAMPLES.glob("*.csv")} | {"odd.csv": doubling_log(260) + "x\n"}
    settings = (EXAMPLES / "relgrowth.toml").read_text(encoding="utf-8")
    whole = assess_files(files, settings, analyses=ANALYSES)
    assert all(whole[view] for view in ("findings", "quarantine", "failures"))
    for analyses in (COUNTING, ALERTING):
        fewer = assess_files(files, settings, analyses=analyses)
        for view in WHOLE_VIEWS[analyses]:
            assert fewer[view] == whole[view], view


@pytest.mark.analyses(COUNTING)
def test_a_view_that_was_not_made_cannot_pass_for_an_empty_one():
    with pytest.raises(AssertionError, match="findings"):
        assess_files("time\n5\n9\n")["findings"]
