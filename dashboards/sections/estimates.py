"""The single curve in full, its tests, and what they say about how far to trust it."""

import polars as pl

from relgrowth.contracts.notes.growth import BoundsBasis, CurrentBasis, FitWarning
from relgrowth.contracts.states import ProgramKind
from relgrowth.contracts.wording import counted, p_value, percent, sentence, significant
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, is_ok
from relgrowth.dashboards.phrases import in_unit, mtbf_in_bounds, mtbf_text, ratio_text
from relgrowth.dashboards.section import Caution, Section, TablePanel
from relgrowth.dashboards.sections.today import PICTURES
from relgrowth.dashboards.tables import Table, pairs
from relgrowth_core.assessment import FEW_FAILURES

c = pl.col
_MODEL_NAMES = {
    "duane": "Duane",
    "ibm": "IBM",
    "exponential": "Exponential",
    "lloyd_lipow": "Lloyd-Lipow",
    "aroef": "Aroef",
    "simple_exponential": "Simple exponential",
}
_BOUNDS_METHODS = {
    BoundsBasis.CROW.key: "Crow's",
    BoundsBasis.ROBUST.key: "robust to unlike units",
    BoundsBasis.FISHER.key: "Fisher information",
    BoundsBasis.CONSTANT_RATE.key: "chi-square, for a constant rate",
}
_PICTURES = {
    "chance_constant": "Constant",
    "chance_curve": "One curve",
    "chance_new_slope": "New slope",
    "chance_step": "Step",
    "chance_levelled": "Levelling off",
    "chance_drift": "Wandering",
}
_MISFITS = {
    FitWarning.CURVE_MISFITS.key,
    FitWarning.CURVE_MISFITS_BADLY.key,
    FitWarning.SEGMENTS_MISFIT.key,
    FitWarning.SEGMENTS_MISFIT_BADLY.key,
}
_MISFIT = "The classical growth curve does not fit these failures."
# A model that is off by more percent than this is of no use, whatever the figure.
_WORST_SHOWN = 999


def _as_percent(figure: pl.Expr) -> pl.Expr:
    shown = figure.round(1).cast(pl.String) + "%"
    return pl.when(figure > _WORST_SHOWN).then(pl.lit(f"over {_WORST_SHOWN}%")).otherwise(shown).fill_null("")


def _as_cells(models: pl.DataFrame) -> pl.DataFrame:
    """Each program's table as lists of text. Every program has one, so it is worded here, for all at once."""
    name = c("model").replace(_MODEL_NAMES) + pl.when("form_checked").then(pl.lit("")).otherwise(pl.lit(" *"))
    cells = models.select("program", name=name, error=_as_percent(c("r_bar")), unexplained=_as_percent(100 * c("r_e")))
    return cells.group_by("program").agg(pl.all())


_MODELS = Excerpt("model_comparison", _as_cells)


def _curve_table(data: ProgramData) -> Table | None:
    assessment = data.assessment
    if assessment["beta"] is None:
        return None
    figures = {
        in_unit("Final MTBF", data): mtbf_in_bounds(data, assessment, "mtbf"),
        "Beta": ratio_text(assessment, "beta"),
        "Scale": significant(assessment["scale"]),
        "Bounds": _BOUNDS_METHODS.get(assessment["bounds_method_code"]),
        "Stopped by": assessment["termination"],
        "Unbiased beta": significant(assessment["beta_unbiased"]),
        in_unit("Unbiased MTBF", data): mtbf_text(data, assessment["mtbf_unbiased"]),
        "Duane growth rate": significant(assessment["duane_alpha"]),
        in_unit("Duane MTBF", data): mtbf_text(data, assessment["duane_mtbf"]),
    }
    return pairs(figures)


def _tests_table(data: ProgramData) -> Table | None:
    assessment = data.assessment
    has_counts = assessment["grouped"] or assessment["kind"] == ProgramKind.ONE_SHOT
    figures = {
        "Fit, chi-square" if has_counts else "Fit, Cramér-von Mises": p_value(assessment["gof_p"]),
        "Trend, chi-square": p_value(assessment["trend_p"]),
        "Trend, Laplace": p_value(assessment["laplace_p"]),
    }
    return pairs(figures)


def _pictures_table(data: ProgramData) -> Table | None:
    picture = data.one(PICTURES)
    return Table([], [(label, percent(picture[name])) for name, label in _PICTURES.items()]) if picture else None


def _models_table(data: ProgramData) -> Table | None:
    models = data.one(_MODELS)
    if not models:
        return None
    rows = zip(models["name"], models["error"], models["unexplained"], strict=True)
    return Table(["Model", "Mean error", "Unexplained"], list(rows))


def _poor_fit(data: ProgramData) -> str | None:
    assessment = data.assessment
    if not assessment["fit_warning"]:
        return None
    code, method = assessment["fit_warning_code"], assessment["current_method_code"]
    is_averaged = method == CurrentBasis.AVERAGED.key
    if code == FitWarning.BUNCHED.key and (is_averaged or method == CurrentBasis.ONLY_DELAYED_FIXES.key):
        widened = "Today's bounds are widened for that; those of the classical curves are not."
        return f"{sentence(assessment['fit_warning'])} {widened}"
    warning = _MISFIT if code in _MISFITS else sentence(assessment["fit_warning"])
    if is_averaged or assessment["fleet_mtbf"]:
        return f"{warning} Treat the classical curves with care; today's MTBF does not rest on them alone."
    return f"{warning} Treat the estimate and its bounds with care."


def _fit_not_faulted(data: ProgramData) -> str | None:
    assessment = data.assessment
    if not is_ok(assessment) or assessment["fit_warning"]:
        return None
    if assessment["gof_p"] is None:
        return "How well the model fits cannot be tested on data of this form."
    # Where today's MTBF does not rest on that curve, a test that cannot fault it is no comfort.
    if assessment["current_method_code"] == CurrentBasis.AVERAGED.key or assessment["fleet_mtbf"]:
        return None
    model = "the curve with its changes" if assessment["changes"] else "the model"
    return f"A test of fit finds nothing against {model}."


def _few_failures(data: ProgramData) -> str | None:
    failures = data.assessment["failures"]
    if is_ok(data.assessment) and failures < FEW_FAILURES:
        return f"There are only {counted(failures, 'failure')}, so one more or less moves the estimate a lot."
    return None


def _no_unit(data: ProgramData) -> str | None:
    if data.unit or not data.assessment["exposure"] or data.assessment["kind"] == ProgramKind.ONE_SHOT:
        return None
    return "The records do not name their unit of time; time_unit in the settings would."


SECTION = Section(
    "Estimates in full",
    specialist=True,
    reads=[_MODELS, PICTURES],
    panels=[
        TablePanel(
            "The single curve",
            _curve_table,
            note="Crow-AMSAA's power law through all the data: the failures expected by a time are the scale times "
            "that time to the power of beta. A beta under 1 is a falling failure rate. Unbiased figures are corrected "
            "for a small sample. Duane's are from a straight line on the log-log plot. The assessments view has every "
            "digit.",
        ),
        TablePanel(
            "Its tests, as p-values",
            _tests_table,
            note="A p-value is how often chance alone would give such data. Under 0.05, the test of fit says that the "
            "curve is wrong, and a test of trend that the failure rate is changing.",
        ),
        TablePanel(
            "The course of the failure rate",
            _pictures_table,
            note="The weight that the data give each course. The average over models gives each that weight.",
        ),
        TablePanel(
            "Six models of cumulative MTBF",
            _models_table,
            note="Smaller is better. These are RADC-TR-84-20's R-bar, the mean error of the fitted MTBF, and its "
            "R.E., the share of the variance left unexplained. * The formula could not be checked against its source.",
        ),
    ],
    cautions=[
        (Caution.POOR_FIT, _poor_fit),
        (Caution.MODEL, _fit_not_faulted),
        (Caution.THIN_EVIDENCE, _few_failures),
        (Caution.ROWS, _no_unit),
    ],
)
