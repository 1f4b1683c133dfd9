"""A table of trials reaches the one-shot models, and their figures reach the views."""

import json

import pytest

import relgrowth_core as core
from relgrowth.dashboards.program_data import gather
from relgrowth.dashboards.verdict import verdict_for
from report_pages import views_of
from support import assess_files, assessment, only, table


def test_discrete_crow_amsaa_through_a_trials_table():
    views = assess_files(table("stage,trials,failures", [(1, 14, 5), (2, 19, 3), (3, 15, 4), (4, 20, 4)]))
    row, fit = only(views["assessments"]), core.discrete_crow_amsaa([14, 19, 15, 20], [9, 16, 11, 16])
    curve = tuple(stage["reliability"] for stage in views["one_shot_stages"] if stage["model"] == "crow_amsaa")
    assert ({"beta": row["beta"], "scale": row["scale"]}, curve) == (fit.parameters, fit.reliability)
    assert (row["kind"], row["failures"], row["exposure"]) == ("one_shot", 16, 68)
    assert row["reliability_low"] < row["reliability"] == curve[-1] < row["reliability_high"]
    assert row["bounds_method"] == "profile likelihood, widened to allow for a change in the last 20 trials"
    models = {model["model"]: model for model in views["one_shot_models"]}
    assert json.loads(models["crow_amsaa"]["parameters"])["beta"] == row["beta"]
    assert models["modified_gompertz"]["status"] == "too few stages: this model needs 5"


def test_no_failed_trial_gives_the_binomial_lower_bound():
    row = assessment("stage,trials,successes\n1,10,10\n2,12,12\n3,5,9\n")
    assert row["status"] == "too few failures for a growth curve: the reliability is that of all trials together"
    assert (row["quarantined"], row["beta"]) == (1, None)
    assert row["reliability_low"] == pytest.approx(0.05 ** (1 / 22))


def test_the_page_says_where_stages_differ_and_claims_no_untested_trend():
    tables = {"broke": [(30, 30)] * 3 + [(20, 10)], "flat": [(20, 17)] * 3 + [(20, 18)]}
    rows = [(name, stage, *counts) for name, own in tables.items() for stage, counts in enumerate(own, 1)]
    broke, flat = map(verdict_for, gather(views_of(table("program,stage,trials,successes", rows))))
    assert broke.headline.endswith("succeeds is now 50%, and with 90% confidence between 30% and 70%.")
    assert broke.findings[0] == "Against the earlier stages, the chance of failure has risen."
    assert "the estimate rests on the last stage alone, where 10 of 20 trials succeeded" in broke.cautions[0]
    assert flat.findings == [
        "From stage to stage, the chance of failure shows no clear trend.",
        "In the latest stage, 18 of 20 trials succeeded.",
        "In all, 69 of 80 trials succeeded.",
    ]
