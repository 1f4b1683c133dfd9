"""The view that sets a program's measures, and the values of its `by`, side by side."""

from relgrowth.contracts.views.view import Field, Type, View

_BOUNDS = ("", "_low", "_high")
_CENSORED = ("censored_mtbf", "censored_mtbf_low", "censored_mtbf_high", "censored_target")

MEASURES = View(
    "measures",
    "One row is a measure of a program, or a value of its `by`. Each is also a program in the other views.",
    key=["measure"],
    order=["program", "position"],
    by_level=True,
    fields=[
        Field("program", Type.TEXT, "the parent"),
        Field("measure", Type.TEXT, "its own name as a program"),
        Field("by_column", Type.TEXT, "the column of `by` that it is a value of; null for a measure"),
        Field("selects", Type.NOTE, "which of the parent's failures or units it has"),
        Field("status", Type.NOTE, "ok, or why it has no curve"),
        Field("units", Type.COUNT, "units observed"),
        Field("failures", Type.COUNT, "failures counted"),
        Field("exposure", Type.NUMBER, "all of the parent's, or that of its own units"),
        Field("current_mtbf", Type.NUMBER, "the best estimate of its MTBF at the end of observation"),
        Field("current_mtbf_low", Type.NUMBER, "lower bound on current_mtbf"),
        Field("current_mtbf_high", Type.NUMBER, "upper bound on current_mtbf"),
        Field("average_mtbf", Type.NUMBER, "exposure over failures"),
        Field("average_mtbf_low", Type.NUMBER, "lower bound on average_mtbf"),
        Field("average_mtbf_high", Type.NUMBER, "upper bound on average_mtbf"),
        Field("goal_mtbf", Type.NUMBER, "its own goal"),
        *(Field(f"fleet_mtbf{bound}", Type.NUMBER, "as in `assessments`", private=True) for bound in _BOUNDS),
        Field("triple_flag", Type.TEXT, "its `flag` in `triple_tracking`", private=True),
        *(Field(name, Type.NUMBER, "as in `triple_tracking`", private=True) for name in _CENSORED),
        Field("corrected_failures", Type.COUNT, "as in `triple_tracking`", private=True),
        Field("position", Type.COUNT, "measures come first, and then each column's values, the commonest first", True),
    ],
)
