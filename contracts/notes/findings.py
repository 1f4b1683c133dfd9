"""The messages of findings: what happened, since when, and on what evidence."""

from relgrowth.contracts.notes.code import Code


class Finding(Code):
    """One message for each kind of alert that is found in the data. `opened` and `raised` are worded `Moment`s."""

    DETERIORATION = (
        "The failure rate has risen: {observed:,.0f} failures from {opened} to {raised}, "
        "where the program's own history predicted {expected:sig2}."
    )
    NEW_MODE = (
        "Mode {mode} appeared for the first time ({raised}), after {total_before:,.0f} failures of other modes "
        "had put the chance of a new one at {chance:.1%}."
    )
    MODE_SPIKE = (
        "Mode {mode} has jumped: {own:,.0f} of the {together:,.0f} failures from {opened} to {raised}, "
        "against {n_then:,.0f} of the {total_then:,.0f} before."
    )
    BAD_ACTOR = "Unit {unit} had failed {n:,.0f} times by {raised}, where its age and use predict {expected:sig2}."
    FIX_NOT_HOLDING = (
        "The fix for mode {mode} is not holding: {after:,.0f} failures from the fix ({opened}) to {raised}, "
        "where the claimed effectiveness of {effectiveness:g} allows {allowed:sig2}."
    )
    OFF_PLAN = (
        "As of {raised} and {failures:,.0f} failures, the MTBF was {mtbf_with_unit}, clearly below the planned "
        "{planned_with_unit}, and not on course for the goal."
    )
    OFF_PLAN_AGAIN = "The program is behind its plan again. It was first behind as of {raised}. {reason}"


class Story(Code):
    """The sentences that follow the message of a story's gravest finding. `cause` is a worded `Suspect`."""

    EXCESS = "In all, {observed:,.0f} failures came from {opened} to {until}, about {excess:sig2} more than expected."
    OF_UNIT = "By {until} it had failed {observed:,.0f} times, about {excess:sig2} more than expected."
    OVER_PLAN = "By {until} it had {observed:,.0f} failures, about {excess:sig2} more than planned."
    COST = "The excess cost about {cost:sig2}."
    CAUSE = "{part:.0%} of the excess is in {cause}."
    WITH_UNITS = "Also found at about that time: {units}, with a further excess of about {excess:sig2}."
    WITH_MANY_UNITS = (
        "Also found at about that time: {units} and {more:,} more, with a further excess of about {excess:sig2}."
    )
    SEASON_UNSEEN = "No earlier year is on record to compare with, so a season could explain the rise."
    NO_CALENDAR = "With no dates to go by, a season or a long run of related failures could explain the rise."


class Suspect(Code):
    """What a rise may be due to."""

    MODE = "mode {mode}"
    UNIT = "unit {unit}"
    COHORT = "the units whose {grouping} is {cohort}"
    BUILT_SINCE = "the units built or put into service since {first}"
    BUILT_BETWEEN = "the units built or put into service from {first} to {until}"


class Moment(Code):
    """A point in a program's history: its date where that is known, and otherwise its time."""

    DATE = "{date}"
    TIME_IN_UNIT = "{time:sig5} {unit}"
    TIME = "time {time:sig5}"
