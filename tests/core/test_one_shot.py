import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import relgrowth_core as core
from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.one_shot import OneShotNote, OneShotStatus
from relgrowth_core.one_shot import assess_trials
from worked import assert_matches, case


def shares(worked):
    observed = worked["inputs"]["reliability"]
    return np.ones(len(observed)), np.array(observed)


def assess(*tables):
    """The three frames for these (trials, successes), whose `program_id` is their place."""
    rows = [
        (program, stage, *counts, 0)
        for program, (trials, successes) in enumerate(tables)
        for stage, counts in enumerate(zip(map(int, trials), map(int, successes), strict=True))
    ]
    columns = ["program_id", "stage", "trials", "successes", "inherent"]
    return [frame.sort("program_id") for frame in assess_trials(pl.DataFrame(rows, columns, orient="row"), 0.9)]


def code_of(packed):
    return packed and Note.unpack(packed).code


# Made-up tables.
TABLES = {
    "broke": ([30, 30, 30, 20], [30, 30, 30, 10]),
    "broke after a few failures": ([30] * 4, [29, 29, 30, 15]),
    "mended": ([20, 30, 30], [10, 30, 30]),
    "regress": ([30] * 5, [18, 24, 27, 28, 23]),
    "flat": ([20] * 4, [17, 17, 17, 18]),
    "growing": ([30] * 4, [14, 22, 24, 25]),
    "one stray failure": ([30] * 3, [30, 29, 30]),
    "up and down": ([50] * 5, [25, 48, 20, 42, 38]),
    "no success": ([5, 5], [0, 0]),
    "all but the first": ([10] * 4, [0, 10, 10, 10]),
    "ends in five failures": ([1] * 45, [1] * 9 + [0] + [1] * 30 + [0] * 5),
    "ends in its first failure": ([1] * 60, [1] * 59 + [0]),
    "ends in its second failure": ([1] * 200, [1, 1, 0] + [1] * 196 + [0]),
}


@pytest.fixture(scope="module")
def found():
    return assess(*TABLES.values())


@pytest.fixture(scope="module")
def rows(found):
    return dict(zip(TABLES, found[0].to_dicts(), strict=True))


def test_discrete_crow_amsaa():
    worked = case("discrete_crow_68")
    trials = np.array(worked["inputs"]["trials"])
    fit = core.discrete_crow_amsaa(trials, trials - worked["inputs"]["failures"])
    failing = [1 - reliability for reliability in fit.reliability]
    assert_matches(
        worked, {"beta": fit.parameters["beta"], "lam": fit.parameters["scale"], "failure_probability": failing}
    )


@pytest.mark.parametrize(
    ("trials", "successes"),
    [([14, 19, 15, 20], [9, 16, 11, 16]), ([3, 2, 4], [0, 1, 4]), ([900, 50, 70], [800, 20, 0])],
)
@pytest.mark.parametrize("model", [core.discrete_crow_amsaa, core.lloyd_lipow])
def test_no_other_parameters_are_likelier(model, trials, successes):
    def reliability(first, second):
        if model is core.lloyd_lipow:
            return first - second / np.arange(1, len(trials) + 1)
        return 1 - second * np.diff(np.append(0, np.cumsum(trials)) ** first) / trials

    def depth(parameters):
        curve = reliability(*parameters)
        if not 0 <= parameters[0] <= (1 if model is core.lloyd_lipow else 20) or not all(abs(curve - 0.5) <= 0.5):
            return 1e9
        return -stats.binom.logpmf(successes, trials, curve).sum()

    fit = model(trials, successes)
    found = list(fit.parameters.values())
    assert fit.reliability == pytest.approx(reliability(*found))
    assert depth(found) <= optimize.minimize(depth, found, method="Nelder-Mead").fun + 1e-6


@pytest.mark.parametrize(
    ("name", "trials", "successes", "trend"),
    [
        ("broke", 20, 10, "worsening"),
        ("broke after a few failures", 30, 15, "worsening"),
        ("mended", 60, 60, "improving"),
        ("regress", 30, 23, "no clear trend"),
    ],
)
def test_stages_that_differ_are_not_pooled(rows, name, trials, successes, trend):
    row, exact = rows[name], stats.binomtest(successes, trials).proportion_ci(0.9)
    assert [row[f"reliability{side}"] for side in ("", "_low", "_high")] == pytest.approx([successes / trials, *exact])
    assert (code_of(row["fit_warning"]), row["trend"]) == (OneShotNote.STAGES_DIFFER, trend)


def test_a_run_of_failures_ends_a_trial_by_trial_log(rows):
    row = rows["ends in five failures"]
    assert (row["reliability"] < 0.5, row["trend"]) == (True, "worsening")


@pytest.mark.parametrize("name", ["ends in its first failure", "ends in its second failure"])
def test_one_last_failure_is_no_reliability_of_zero(rows, name):
    assert rows[name]["reliability"] > 0.98
    assert rows[name]["trend"] == "no clear trend"


def test_the_lower_bound_allows_for_a_fall_among_the_recent_trials(rows):
    # The posterior by brute force: a fall before any of the last 15 trials, of which the last failed.
    row = rows["ends in its first failure"]
    level, left = row["reliability"], (np.arange(20_000) + 0.5) / 20_000
    ratios = np.mean([left**successes * (1 - level * left) / (1 - level) for successes in range(15)], axis=0)
    of_falls = ratios * stats.beta.pdf(left, 4, 1) / len(left) / 3
    below = of_falls[level * left < row["reliability_low"]].sum()
    assert below / (of_falls.sum() + 2 / 3) == pytest.approx(0.05, abs=1e-4)


def test_stages_that_agree_are_pooled(rows):
    assert [rows[name]["fit_warning"] for name in ("flat", "growing", "one stray failure", "no success")] == [None] * 4
    assert rows["one stray failure"]["reliability"] == 89 / 90
    assert rows["no success"]["reliability_high"] == pytest.approx(1 - 0.05 ** (1 / 10))


@pytest.mark.parametrize(("name", "trend"), [("flat", "no clear trend"), ("growing", "improving")])
def test_the_trend_is_the_rank_test_of_the_trials(rows, name, trend):
    trials, successes = map(np.array, TABLES[name])
    stage = np.arange(len(trials))
    peer = stats.mannwhitneyu(stage.repeat(successes), stage.repeat(trials - successes), use_continuity=False)
    assert (rows[name]["trend"], rows[name]["trend_p"]) == (trend, pytest.approx(peer.pvalue))


def test_a_curve_that_does_not_fit_is_warned_of(rows):
    assert code_of(rows["up and down"]["fit_warning"]) == OneShotNote.POOR_FIT


def test_the_curves_bounds_are_where_its_profile_likelihood_has_fallen(found):
    trials, successes = TABLES["growing"]
    curve = found[1].filter(model="crow_amsaa").row(list(TABLES).index("growing"), named=True)
    shapes = np.diff(np.append(0, np.cumsum(trials)) ** np.linspace(0.3, 1.2, 2000)[:, None])
    best = stats.binom.logpmf(successes, trials, core.discrete_crow_amsaa(trials, successes).reliability).sum()
    for bound in (curve["reliability_low"], curve["reliability_high"]):
        heights = stats.binom.logpmf(successes, trials, 1 - (1 - bound) * shapes / shapes[:, -1:]).sum(axis=1)
        assert 2 * (best - np.nanmax(heights)) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


@pytest.mark.parametrize("truth", [[0.3, 0.8, 0.8, 0.8], [0.95, 0.95, 0.95, 0.85]], ids=["plateau", "small fall"])
def test_the_bounds_cover_a_simulated_truth(truth):
    rng, trials = np.random.default_rng(1), np.full(4, 60)
    rows, _, _ = assess(*((trials, rng.binomial(trials, truth)) for _ in range(150)))
    assert 0.85 <= ((rows["reliability_low"] < truth[-1]) & (rows["reliability_high"] > truth[-1])).mean() < 1


def test_a_program_has_the_same_figures_alone_as_among_others(found):
    for together, alone in zip(found, assess(TABLES["regress"]), strict=True):
        own = together.filter(program_id=list(TABLES).index("regress")).select(alone.columns)
        assert own.drop("program_id").sort(pl.all()).equals(alone.drop("program_id").sort(pl.all()))


@pytest.mark.parametrize("name", ["lloyd_lipow_ls_20", "lloyd_lipow_mle_15"])
def test_lloyd_lipow(name):
    worked = case(name)
    squares, likelihood = (
        core.lloyd_lipow(**worked["inputs"], method=method).parameters for method in ("least_squares", "mle")
    )
    found = {
        f"{prefix}_{key}": value for prefix, fit in (("ls", squares), ("mle", likelihood)) for key, value in fit.items()
    }
    if "curve_at_k_2_to_21" in worked["published"]:
        found["curve_at_k_2_to_21"] = [squares["limit"] - squares["alpha"] / k for k in range(2, 22)]
    assert_matches(worked, found)


def test_lloyd_lipow_rejects_an_unknown_method():
    with pytest.raises(ValueError, match="'mle' or 'least_squares', not 'least-squares'"):
        core.lloyd_lipow([10, 20, 5, 30], [3, 12, 2, 22], "least-squares")


def test_a_model_that_cannot_be_fitted_gives_its_reason(found):
    models = found[1].filter(pl.col("reliability").is_null(), program_id=list(TABLES).index("all but the first"))
    assert {name: Note.unpack(status) for name, status in models.select("model", "status").rows()} == {
        "crow_amsaa": OneShotStatus.TOO_FEW_OUTCOMES(),
        "lloyd_lipow_least_squares": OneShotStatus.OUT_OF_RANGE(),
        "modified_gompertz": OneShotStatus.TOO_FEW_STAGES(fewest=5),
        "logistic": OneShotStatus.NO_LOGIT(),
    }


def test_gompertz():
    worked = case("gompertz_6")
    assert_matches(worked, {"abc": list(core.gompertz(*shares(worked)).parameters.values())})


def test_gompertz_on_an_s_shaped_curve():
    worked = case("gompertz_s_shaped_9")
    plain, modified = core.gompertz(*shares(worked)), core.gompertz(*shares(worked), modified=True)
    assert_matches(
        worked, {"abc": list(plain.parameters.values()), "sse": ((plain.reliability - shares(worked)[1]) ** 2).sum()}
    )
    # The case's fit lets a + d pass 1 by 0.0008; ours keeps it a probability.
    assert list(modified.parameters.values()) == pytest.approx(worked["recomputed"]["modified_abcd"], abs=0.002)
    assert modified.parameters["a"] + modified.parameters["d"] <= 1 + 1e-12


def test_logistic():
    worked = case("logistic_9")
    fit = core.logistic(*shares(worked))
    assert_matches(worked, fit.parameters | {"fitted": list(fit.reliability)})


def test_barlow_scheuer():
    worked = case("barlow_scheuer_9")
    inputs = {key: np.array(value) for key, value in worked["inputs"].items()}
    fit = core.barlow_scheuer(sum(inputs.values()), inputs["successes"], inputs["inherent"])
    assert_matches(worked, {"q0": fit.parameters["inherent_chance"], "reliability": list(fit.reliability)})
