"""The view of Mead's weighted Duane line."""

from relgrowth.contracts.views.view import PROGRAM, Field, Type, View

WEIGHTED_DUANE = View(
    "weighted_duane",
    "One row is a program's Duane line with each point weighted by the failures so far (RADC-TR-84-20, 6.6).",
    key=["program"],
    order=["program"],
    fields=[
        PROGRAM,
        Field("alpha", Type.NUMBER, "its growth rate"),
        Field("scale", Type.NUMBER, "its cumulative MTBF is scale * t^alpha"),
        Field("mtbf", Type.NUMBER, "its instantaneous MTBF at the end of observation"),
        Field("mtbf_low", Type.NUMBER, "lower bound, from simulated power laws; null for grouped counts"),
        Field("mtbf_high", Type.NUMBER, "upper bound"),
    ],
)
