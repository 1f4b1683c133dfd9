"""From histories to the distribution of each program's MTBF today."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from relgrowth.contracts.notes.growth import Picture
from relgrowth.contracts.states import Direction
from relgrowth_core._numerics import (
    Flags,
    Floats,
    extreme_by,
    first_that_holds,
    normal_reach,
    sum_by,
    sum_down,
    tail_of,
)
from relgrowth_core.growth import Histories
from relgrowth_core.today._bins import BINS, Bins, lay_out_bins
from relgrowth_core.today._bunching import NearTies, near_ties
from relgrowth_core.today._members import Members, Shape
from relgrowth_core.today._mixture import Mixture, average_over_models, moments_in_hindsight
from relgrowth_core.today._options import TodayOptions
from relgrowth_core.today._outlook import AveragedOutlook
from relgrowth_core.today._record import Record, numbered, observed_record
from relgrowth_core.today._verdicts import CLEAR, Verdicts, judge, slope_z

# The gap after a pause in observation may hide a change. Our own choice: a tenth of the weight of a phase's end.
_WEIGHT_OF_A_GAP = 0.1
# The weight that a stated moment keeps in the choice of a picture. Our own choice: it leaves a step there at even odds.
_HINT = 0.06
# A log is called bunched once the members that say so have this share of the weight.
_MOSTLY = 0.5
# The MTBF over time is worked out far less closely than this, and more digits would only take room.
_PATH_DIGITS = 6
# A closing silence is measured against the rate of so many failures before it. Our own choice.
_FAILURES_BEFORE_SILENCE = 20


@dataclass(frozen=True, eq=False)
class Today:
    """Programs that have a curve on one clock, each with the distribution of its failure rate at the end.

    `bunching` is 1 where the log shows none, and `overall_z` tests the trend of the whole record.
    """

    names: pl.Series
    record: Record
    bins: Bins
    mixture: Mixture
    bunching: Floats
    overall_z: Floats
    verdicts: Verdicts
    confidence: float

    @cached_property
    def mtbf(self) -> tuple[Floats, Floats, Floats]:
        """The median of today's MTBF, and its lower and upper bound."""
        members, tail = self.mixture.members, tail_of(self.confidence)
        log_rates = (self.mixture.quantile(members.mean, members.variance, level) for level in (0.5, 1 - tail, tail))
        median, low, high = (self.record.length * np.exp(-log_rate) for log_rate in log_rates)
        return median, low, high

    @property
    def is_steady(self) -> Flags:
        """The programs whose data favour a constant rate or one curve."""
        return self.verdicts.shape <= Shape.CURVE

    @property
    def chance_of_steady(self) -> Floats:
        """The weight of a constant rate and of one curve."""
        return np.asarray(self.verdicts.chances[:, : Shape.CURVE + 1].sum(axis=1))

    def constant_in(self, chosen: Flags) -> "Today":
        """With the chosen programs taken to have a constant rate, whatever their data favour."""
        if not chosen.any():
            return self
        failures, bunching = sum_down(self.bins.count)[chosen], self.bunching[chosen]
        members = Members.of(mean=np.log(failures), variance=bunching / failures, shape=Shape.CONSTANT)
        constant = Mixture(len(failures), np.arange(len(failures)), np.ones(len(failures)), bunching, members)
        return replace(self, mixture=self.mixture.replaced(chosen, constant))

    def outlook(self, programs: pl.Series, end: Floats) -> AveragedOutlook:
        """The outlook of some of the programs, in the order of `names`, each from the `end` of its observation."""
        chosen = self.names.is_in(programs.implode()).to_numpy()
        return AveragedOutlook(self.mixture.only(chosen), self.record.length[chosen], end, self.confidence)

    def end_table(self) -> pl.DataFrame:
        """Each program's MTBF today, with its bounds."""
        median, low, high = self.mtbf
        return pl.DataFrame({"program_id": self.names, "mtbf": median, "mtbf_low": low, "mtbf_high": high})

    def picture_table(self) -> pl.DataFrame:
        """A row for each program: the picture that its data favour, and the weight of each."""
        verdicts, programs = self.verdicts, np.arange(len(self.names))
        pictures = {Picture[shape.name]().pack(): verdicts.shape == shape for shape in Shape}
        quiet_time, quiet_expected = self._closing_silence()
        columns = {
            "program_id": self.names,
            "picture": first_that_holds(pictures),
            "since": self.record.real_at(programs, verdicts.since),
            "step_ratio": verdicts.step_ratio,
            "overall_trend": directions(self.overall_z),
            "quiet_time": quiet_time,
            "quiet_expected": quiet_expected,
            **{f"chance_{shape.name.lower()}": verdicts.chances[:, shape] for shape in Shape},
        }
        return pl.DataFrame(columns).fill_nan(None)

    def path_table(self) -> pl.DataFrame:
        """The MTBF along each record, in the light of all of it: a row for the middle of each bin."""
        middle = (self.bins.start + self.bins.end) / 2
        centre, variance = moments_in_hindsight(self.bins, self.mixture.typical_bunching, np.log(middle))
        reach = np.exp(normal_reach(self.confidence) * np.sqrt(variance))
        mtbf = self.record.length * np.exp(-centre)
        program = np.repeat(np.arange(len(self.names)), BINS)
        along = {"mtbf": mtbf, "mtbf_low": mtbf / reach, "mtbf_high": mtbf * reach}
        columns = {"program_id": self.names.gather(program), "time": self.record.real_at(program, middle.T.ravel())}
        path = pl.DataFrame(columns | {name: values.T.ravel() for name, values in along.items()})
        path = path.filter(self.bins.has_length.T.ravel() > 0)
        return path.with_columns(pl.col(*along).round_sig_figs(_PATH_DIGITS))

    def _closing_silence(self) -> tuple[Floats, Floats]:
        """The time since each program's last failure, and the causes that the rate before it would give in that."""
        record, size = self.record, len(self.names)
        failed = record.count > 0
        program, time, count = record.program[failed], record.time[failed], record.count[failed]
        failures = sum_by(program, count, size)
        later = np.cumsum(failures)[program] - np.cumsum(count)
        is_recent = later < _FAILURES_BEFORE_SILENCE * self.bunching[program]
        opening = np.nan_to_num(extreme_by(program[~is_recent], time[~is_recent], size))
        last = extreme_by(program, time, size)
        recent_rate = sum_by(program, count * is_recent, size) / np.where(last > opening, last - opening, np.nan)
        return (1 - last) * record.length, (1 - last) * recent_rate / self.bunching


def directions(z: Floats) -> pl.Series:
    """The word for each test of a rising rate; null where there is no test."""
    words = {Direction.IMPROVING: z < -CLEAR, Direction.WORSENING: z > CLEAR, Direction.UNCLEAR: np.isfinite(z)}
    return first_that_holds({word.value: holds for word, holds in words.items()})


def estimate_today(h: Histories, beta: Floats, trend_z: Floats, options: TodayOptions, confidence: float) -> Today:
    """Average over the models, for histories that each have a curve on one clock.

    `beta` is the single curve's, and `trend_z` the classical test of trend in standard deviations.
    """
    record = observed_record(h, options.incomplete)
    bins = lay_out_bins(record, beta, _stated_moments(h, record, options.stated))
    ties = near_ties(record, bins)
    mixture = average_over_models(bins, ties)
    bunching = np.where(mixture.average(mixture.bunching > 1) > _MOSTLY, mixture.typical_bunching, 1)
    # The classical test knows nothing of records that are still to come.
    is_late = np.isin(np.arange(len(beta)), record.doubtful["program"].to_numpy())
    overall_z = np.where(is_late, slope_z(bins, bins.end > 0), np.nan_to_num(trend_z)) / np.sqrt(bunching)
    verdicts = judge(_on_the_data_alone(mixture, bins, ties), bins, bunching, overall_z)
    mixture = _with_doubt_about_completeness(mixture, record, bins).pooled()
    return Today(h.names, record, bins, mixture, bunching, overall_z, verdicts, confidence)


def _on_the_data_alone(mixture: Mixture, bins: Bins, ties: NearTies) -> Mixture:
    """The mixture without the head start that a stated moment gives a step, so that only the data can favour one."""
    has_stated = bins.stated.max(axis=0) > _HINT
    if not has_stated.any():
        return mixture
    own = bins.only(has_stated)
    hinted = replace(own, stated=np.minimum(own.stated, _HINT))
    return mixture.replaced(has_stated, average_over_models(hinted, ties.only(has_stated)))


def _stated_moments(h: Histories, record: Record, stated: pl.DataFrame | None) -> pl.DataFrame:
    """The stated moments and the gaps, as the `program`, `share` and `weight` of each."""
    resumed = pl.DataFrame({"program": h.window_program, "time": h.start}).filter(pl.col("time") > 0)
    moments = pl.concat([numbered(h, stated, "time", "weight"), resumed.with_columns(weight=_WEIGHT_OF_A_GAP)])
    moments = moments.sort("program")
    moments = moments.with_columns(share=record.share_at(moments["program"].to_numpy(), moments["time"].to_numpy()))
    return moments.group_by("program", "share").agg(pl.col("weight").sum().clip(upper_bound=1))


def _with_doubt_about_completeness(mixture: Mixture, record: Record, bins: Bins) -> Mixture:
    """Each member made wider by the doubt about the share on record, as far as its last piece rests on that."""
    if record.doubtful.is_empty():
        return mixture
    length = pl.col("end") - pl.col("start")
    doubt = record.doubtful.group_by("program").agg(error=(length * pl.col("log_share_se")).sum(), length=length.sum())
    error, doubtful_length = np.zeros((2, mixture.size))
    error[doubt["program"]], doubtful_length[doubt["program"]] = doubt["error"], doubt["length"]
    members, program = mixture.members, mixture.program
    # A rate that slopes or drifts is set mostly by the last quarter of its piece.
    piece = 1 - bins.start[members.since.astype(np.int64), program]
    piece = np.where((members.slope_variance > 0) | (members.wander > 0), piece / 4, piece)
    extra = error[program] / np.maximum(piece, doubtful_length[program])
    return replace(mixture, members=replace(members, variance=members.variance + extra**2))
