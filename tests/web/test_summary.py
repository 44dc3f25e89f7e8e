import time

import pytest

from tests.support.plant import action, alarm, notice, rul
from wearwatch.core.findings import Diagnosis
from wearwatch.core.quantities import DAY_S, HOUR_S
from wearwatch.status import wording
from wearwatch.status.summary import summarise
from wearwatch.status.terminal import summary_text
from wearwatch.store.reader import StoreReader


def summary_of(plant, later_s=0):
    with StoreReader(plant.state_dir) as reader:
        return summarise(reader, time.time() + later_s)


def test_the_worst_come_first(plant):
    plant.add("healthy")
    plant.add("unheard", None)
    plant.add("wearing slowly", "degrading", left=rul(90 * DAY_S))
    plant.add("wearing fast", "degrading", left=rul(9 * DAY_S))
    plant.add("work due", "degrading", action())
    plant.add("critical", "healthy", alarm(severity="critical"), left=rul(60))
    plant.add("failed", "failed")
    summary = summary_of(plant)
    assert [asset.name for asset in summary.assets] == list(plant.infos)[::-1]
    assert wording.headline(summary.assets) == "6 of 7 assets need attention"


@pytest.mark.parametrize(
    ("state", "event", "urgency"),
    [
        ("stopped", alarm(), "watch"),
        ("healthy", alarm(active=False), "none"),
        ("healthy", alarm(active=False, shelved_until="2026-03-02T08:00:00Z"), "none"),
        ("healthy", alarm(severity="critical", acknowledged=True), "act"),
        ("healthy", alarm("sensor-x", "critical", cause="sensor"), "check"),
        ("healthy", action(active=False), "none"),
        ("healthy", action(due_in_s=-1), "act"),
    ],
)
def test_urgency(plant, state, event, urgency):
    plant.add("pump", state, event)
    assert summary_of(plant).assets[0].urgency == urgency


def test_a_notice_is_told_and_comes_first_among_equals_but_needs_no_attention(plant):
    plant.add("quiet", "healthy", notice(active=False))
    plant.add("noticed", "healthy", notice())
    summary = summary_of(plant)
    assert [(a.name, a.urgency, len(a.notices)) for a in summary.assets] == [
        ("noticed", "none", 1),
        ("quiet", "none", 0),
    ]
    text = summary_text(summary)
    assert "Nothing needs attention" in text
    assert "Notice: change (x.rms read 2 g, expected 1 g, since 2026-03-01 08:00 UTC)" in text


def test_a_duty_that_is_not_judged_is_not_ok_and_hides_no_alarm(plant):
    flags = {"not_judged": "this load is new"}
    plant.add("alarmed", "healthy", alarm(), flags=flags)
    plant.add("new duty", flags=flags)
    summary = summary_of(plant)
    assert [asset.urgency for asset in summary.assets] == ["watch", "unjudged"]
    assert "This load is new" in summary_text(summary)


def test_a_shaft_finding_is_told_without_a_bearing_fault(plant):
    plant.add("fan", "degrading", alarm(diagnosis=Diagnosis(shaft="unbalance")))
    assert "typical of unbalance" in summary_text(summary_of(plant))


def test_silence_makes_a_live_asset_stale_but_not_a_recording(plant):
    plant.add("live")
    plant.add("recording", stale_after_s=None)
    assert not any(asset.stale for asset in summary_of(plant).assets)
    live, recording = summary_of(plant, 3 * HOUR_S).assets
    assert (live.urgency, wording.staleness(live)) == ("check", "Stale: no data for 3 h")
    assert (recording.urgency, recording.stale) == ("none", False)


@pytest.mark.parametrize(
    ("later_s", "stale_after_s", "gist"),
    [
        (0, HOUR_S, "Replace within 3 days"),
        (2.5 * DAY_S, HOUR_S, "Replace within 12 h"),
        (4 * DAY_S, HOUR_S, "Replace now"),
        (4 * DAY_S, None, "Replace within 3 days"),
    ],
)
def test_an_action_counts_down_on_the_assets_own_clock(plant, later_s, stale_after_s, gist):
    plant.add("pump", "degrading", action(), stale_after_s=stale_after_s)
    (asset,) = summary_of(plant, later_s).assets
    assert wording.to_do(asset)[0].gist == gist


@pytest.mark.parametrize(
    ("fields", "ground"),
    [
        ({"rul": rul(6 * DAY_S)}, "early, since the life left is uncertain"),
        ({"rul": rul(2 * DAY_S)}, "set by an earlier, worse forecast"),
        ({"rul": rul(0)}, ""),
        ({"rule": "alarm", "alarm": "rough"}, "for the alarm rough"),
        ({"rule": "level", "feature": "x.rms", "level": 3.0}, "for x.rms reaching 3"),
    ],
)
def test_an_action_says_what_set_its_date(plant, fields, ground):
    plant.add("pump", "degrading", action(**fields), left=rul(5 * DAY_S))
    assert wording.to_do(summary_of(plant).assets[0])[0].aside == ground


def test_act_now_never_stands_without_something_to_do(plant):
    plant.add("failed", "failed")
    plant.add("wearing", "degrading")
    plant.add("critical", "degrading", alarm(severity="critical"), action())
    plant.add("overdue", "degrading", alarm(severity="critical"), action(due_in_s=-1))
    assert {a.name: [task.gist for task in wording.to_do(a)] for a in summary_of(plant).assets} == {
        "failed": ["Have it looked at now"],
        "critical": ["Have it looked at now", "Replace within 3 days"],
        "overdue": ["Replace now"],
        "wearing": [],
    }


@pytest.mark.parametrize(
    ("left", "words"),
    [
        (rul(4 * DAY_S), ("4 days", "90% range: 2 to 8 days", "from this life alone")),
        (
            rul(120, "cycle", at_least=True, lives=3),
            ("120 cycles or more", "90% range: from 60 cycles", "from 3 recorded lives"),
        ),
        (None, ("Not known", "no wear is seen", "")),
    ],
)
def test_remaining_life_in_words(plant, left, words):
    plant.add("pump", left=left)
    assert wording.remaining_life(summary_of(plant).assets[0]) == words


def test_the_terminal_shows_all_that_stands_and_no_control_character(plant):
    due = action(due_by=None, due_at_age=32)
    shelved = alarm("hot", active=False, shelved_until="2026-03-02T08:00:00Z")
    raised = alarm(diagnosis=Diagnosis(fault="cage")), alarm("x", cause="sensor", message="\x1b[2J")
    plant.add("cell", "degrading", due, shelved, *raised, left=rul(24, "cycle"), age_unit="cycle")
    plant.store.close()
    assert summary_text(summary_of(plant)).splitlines()[1:] == [
        "wearwatch is not running. This is the last that it knew.",
        "",
        "cell  [Plan work]",
        "  state      Wearing",
        "  diagnosis  Bearing cage fault",
        "  life left  24 cycles (90% range: 12 to 48 cycles; from this life alone)",
        "  to do      Replace within 12 cycles",
        "  alarm      Warning: rough (x.rms, since 2026-03-01 08:00 UTC)",
        "  alarm      Sensor: x ( [2J)",
        "  alarm      Shelved: hot (until 2026-03-02 08:00 UTC)",
    ]
