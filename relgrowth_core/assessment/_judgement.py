"""Where an estimate is turned into a judgement. Every cut-off that a page's verdict rests on stands here."""

import polars as pl

# A closing silence is pointed out once the rate before it would have given this many failures. Our own choice: at a
# steady rate, about one log in forty ends so.
SUSPICIOUS_SILENCE = 4
# A rejected change of slope is still mentioned up to this p-value. Our own choice: four times the default level.
CHANGE_WORTH_A_MENTION = 0.2
# Below this many failures, one more or less moves an MTBF by over a tenth.
FEW_FAILURES = 10
# Data are stale after this multiple of the longest gap between their records, but never sooner than after so many
# days. Our own choices: a monthly export may then be a month late.
_QUIET_GAPS = 2
_LEAST_QUIET_DAYS = 30


def usual_quiet_days(longest_gap_in_days: pl.Expr) -> pl.Expr:
    """The days without a record after which a program's data are stale, where its settings do not say."""
    return pl.max_horizontal(_QUIET_GAPS * longest_gap_in_days, _LEAST_QUIET_DAYS)
