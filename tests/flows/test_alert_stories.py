"""Stories, levels and late records, from files to what is shown and sent. All the data are simulated."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from relgrowth.contracts.notes.findings import Story
from relgrowth.contracts.views.alerts import ALERTS
from relgrowth.dashboards.overview import headlines
from relgrowth.flows.notifications.messages import plain_messages
from relgrowth.flows.stages.findings import weigh_findings
from report_pages import all_views, overview_of, rows_of, section_of, texts_in, views_of
from support import only, table

FIRST = dt.date(2024, 1, 1)
c = pl.col


def day(number):
    return FIRST + dt.timedelta(days=int(number))


def dear_mode():
    """A failure a day at a cost of 100, and from day 200 two more a day of one mode, at 500."""
    rows = [(day(number), ("seal", "gear", "belt")[number % 3], 100) for number in range(260)]
    return rows + [(day(number), "belt", 500) for number in np.repeat(range(200, 260), 2)]


def worse_build():
    """Forty units enter service over the first days, and twenty more from day 300, which fail six times as often."""
    rng, rows = np.random.default_rng(1), []
    for unit, entry in enumerate([*range(40), *range(300, 320)]):
        days = rng.uniform(entry + 1, 400, rng.poisson((400 - entry) * (0.18 if entry >= 300 else 0.03)))
        rows += [(f"u{unit}", day(entry), "start"), *((f"u{unit}", day(number), "failure") for number in days)]
    return rows


def entered_late():
    """A failure a day, then three a day from day 340 to the end. Most are entered 60 days later, and 1 in 6 at once."""
    days = [*range(340), *np.repeat(range(340, 420), 3)]
    rows = [(day(number), day(number + (60 if index % 6 else 0))) for index, number in enumerate(days)]
    return [row for row in rows if row[1] < day(420)]


def weighed(views):
    alerts = weigh_findings(views["findings"], views["assessments"], views["freshness"], None)
    alerts = alerts.with_columns(state=pl.when("active").then(pl.lit("new")).otherwise(pl.lit("resolved")))
    return ALERTS.conform(alerts, may_lack=ALERTS.public)


@pytest.fixture(scope="module")
def rig():
    views = views_of(
        table("date,mode,cost", dear_mode()), "[program.rig.measures.belts]\nwhere = \"mode <> 'gear'\"", "rig.csv"
    )
    return views | {"alerts": weighed(views)}


def test_a_rise_and_its_mode_are_one_story_with_the_true_excess_and_cost(rig):
    alerts = rig["alerts"]
    lead = only(alerts.filter(c("alert_id") == c("story_id")).to_dicts())
    assert (lead["program"], lead["kind"], lead["level"]) == ("rig", "deterioration", "act")
    assert {("rig", "mode_spike"), ("rig/belts", "deterioration")} <= set(alerts.select("program", "kind").rows())
    assert (lead["excess_failures"], lead["excess_cost"]) == pytest.approx((120, 120 * 500), rel=0.06)
    assert lead["story"].endswith(f"of the excess is in mode belt. {Story.SEASON_UNSEEN()}")


def test_a_story_is_told_once_in_the_overview_and_in_what_is_sent(rig):
    story = only(texts_in(section_of(overview_of(rig), "alerts"), "li"))
    assert story.startswith("act new deterioration in rig ")
    assert "mode spike (belt)" in story
    owed = rig["alerts"].with_columns(provisional=True).reverse().to_dicts()
    lead, *others = only(plain_messages(owed)).payload["body"].split("\n")
    assert lead.startswith("rig: (provisional) The failure rate has risen")
    assert lead.endswith(f"in mode belt. {Story.SEASON_UNSEEN()} (act: {owed[0]['story_id']})")
    assert [line[0] for line in others] == ["↳"] * (len(owed) - 1)


def test_a_worse_build_is_named_and_the_overview_gives_the_fleets_mtbf():
    views = views_of(table("unit,date,event", worse_build()))
    rise = only(weighed(views).filter(kind="deterioration").to_dicts())
    named = rise["story"].rpartition("of the excess is in the units built or put into service since ")[2]
    assert f"{day(299)}." <= named <= f"{day(302)}."
    assert only(headlines(views)).value == only(views["assessments"]["fleet_mtbf"])


def test_failures_that_are_still_to_be_entered_do_not_end_an_alert():
    def stands(log):
        findings = views_of(log, f"[defaults]\nend = {day(419)}")["findings"]
        return findings.filter(kind="deterioration")["active"].to_list()

    assert stands(table("date,reported", entered_late())) == [True]
    assert stands(table("date", [failed for failed, _ in entered_late()])) == [False]


def test_the_overview_ranks_by_what_is_at_stake_and_counts_the_rest():
    def alert(name, level, failures, cost=None, acknowledged=False):
        row = {"program": name, "alert_id": name, "story_id": name, "kind": "bad_actor", "state": "ongoing"}
        return row | {"level": level, "excess_failures": failures, "excess_cost": cost, "acknowledged": acknowledged}

    rows = [alert("seen", "act", 900, acknowledged=True), alert("many", "act", 50, 500), alert("dear", "act", 5, 9000)]
    rows += [alert(f"small{number}", "act", 1, 10) for number in range(5000)]
    rows += [alert("no costs", "act", 70), alert("unsure", "note", 800)]
    section = section_of(overview_of(all_views(alerts=rows_of("alerts", rows))), "alerts")
    assert texts_in(section, "a") == ["dear", "no costs", "many", "small0", "alerts.csv"]
    assert texts_in(section, "p")[-1].endswith("4,999 to act on, 1 note, 1 acknowledged.")


@pytest.fixture(scope="module")
def bad_units():
    """Sixty units fail twice in 400 days. So do these, with the further failures that are listed for each."""
    further = {
        "first": range(10, 400, 5),
        "second": range(12, 400, 7),
        "late": range(300, 400, 2),
        "stormy": [*[20] * 25, 200],
    }
    rows = [(f"u{number % 60}", day(number * 10 / 3)) for number in range(120)]
    rows += [(unit, day(number)) for unit, days in further.items() for number in days]
    return weighed(views_of(table("unit,date", rows), f"[defaults]\nstart = {FIRST}")).filter(kind="bad_actor")


def test_bad_units_that_are_found_together_are_one_call_and_a_later_one_is_another(bad_units):
    first, second, late = (only(bad_units.filter(unit=unit).to_dicts()) for unit in ("first", "second", "late"))
    assert (first["level"], second["level"], late["level"]) == ("act", "note", "act")
    assert first["story_id"] == second["story_id"] != late["story_id"]
    assert "Also found at about that time: second," in first["story"]


def test_one_storm_makes_no_bad_actor(bad_units):
    assert "stormy" not in bad_units["unit"]


def test_a_silence_is_a_call_until_the_program_has_evidently_ended(rig):
    def level(days_silent):
        alerts = weigh_findings(rig["findings"], rig["assessments"], rig["freshness"], day(259 + days_silent))
        return only(alerts.filter(kind="stale_data", program="rig")["level"])

    assert [level(40), level(390), level(400)] == ["act", "act", "note"]
