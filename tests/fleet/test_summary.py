import csv
import io
import json
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.fleet_plant import asset, due, site, status
from tests.support.plant import alarm, notice, rul
from wearwatch.core.errors import InputError
from wearwatch.core.findings import Diagnosis
from wearwatch.core.quantities import DAY_S, HOUR_S
from wearwatch.fleet import pages
from wearwatch.fleet.config import load_fleet_config
from wearwatch.fleet.mirror import MOST_GATEWAYS, Mirror
from wearwatch.fleet.search import Search
from wearwatch.fleet.summary import due_work, summarise_fleet, this_week
from wearwatch.fleet.work_list import work_csv


def heard(*messages, mirror=None, retained=True):
    mirror = mirror or Mirror()
    for topic, payload in messages:
        mirror.hear(topic, payload, retained, time.time())
    return mirror


def summary(mirror, later_s=0, connected=True):
    return summarise_fleet(mirror.snapshot(), time.time() + later_s, connected=connected)


def changed(message, **fields):
    return message[0], json.dumps(json.loads(message[1]) | fields).encode()


def test_the_worst_come_first_whichever_their_gateway():
    mirror = heard(
        *(status("a"), status("b")),
        *asset("a", "fine"),
        *asset("b", "noticed", "healthy", notice()),
        *asset("a", "wearing", "degrading", alarm()),
        *asset("b", "planned", "degrading", due(3)),
        *asset("a", "overdue", "degrading", due(-1)),
    )
    assert [(one.gateway, one.asset, one.urgency) for one in summary(mirror).assets] == [
        ("a", "overdue", "act"),
        ("b", "planned", "plan"),
        ("a", "wearing", "watch"),
        ("b", "noticed", "none"),
        ("a", "fine", "none"),
    ]


@pytest.mark.parametrize(
    ("said", "later_s", "contact"),
    [
        ({}, 170, "online"),
        ({}, 190, "silent"),
        ({"interval_s": HOUR_S}, 2 * HOUR_S, "online"),
        ({"ago_s": DAY_S}, 0, "silent"),
        ({"ago_s": -DAY_S}, 190, "silent"),
        ({"state": "offline"}, 0, "offline"),
        (None, 0, "unknown"),
    ],
)
def test_only_a_gateway_that_is_heard_has_healthy_assets(said, later_s, contact):
    critical = asset("a", "bad", "degrading", alarm(severity="critical"))
    mirror = heard(*asset("a", "good"), *critical, *([] if said is None else [status("a", **said)]))
    bad, good = summary(mirror, later_s).assets
    assert (bad.urgency, good.contact) == ("act", contact)
    expected = ("none", "healthy") if contact == "online" else ("check", "unknown")
    assert (good.urgency, good.state) == expected


@pytest.mark.parametrize(("backlog", "urgency"), [(30, "none"), (50_000, "check")])
def test_the_old_messages_of_a_backlog_do_not_pass_for_the_present(backlog, urgency):
    mirror = heard(status("a", backlog=backlog), *asset("a", "pump"))
    assert summary(mirror).assets[0].urgency == urgency


def test_a_gateway_with_a_wrong_clock_is_online_once_it_is_heard_live():
    mirror = heard(late := status("a", ago_s=DAY_S), retained=False)
    assert summary(heard(late, mirror=mirror)).gateways[0].contact == "online"


def test_asking_again_for_a_retained_status_does_not_keep_its_gateway_alive():
    mirror = heard(ahead := status("a", ago_s=-DAY_S))
    mirror.hear(*ahead, True, time.time() + HOUR_S)
    assert summary(mirror, HOUR_S).gateways[0].contact == "silent"


def test_nothing_is_healthy_without_the_broker_or_until_its_gateway_is_heard_again():
    mirror = heard(status("a"), *asset("a", "pump"))
    assert summary(mirror, connected=False).assets[0].urgency == "check"
    mirror.reconnected()
    assert summary(mirror).assets[0].urgency == "check"
    assert summary(heard(status("a"), mirror=mirror)).assets[0].urgency == "none"


def test_an_action_that_health_names_is_missed_until_it_comes():
    action, health = asset("a", "pump", "healthy", due(3))
    mirror = heard(status("a"), health)
    assert "action replace stands" in summary(mirror).assets[0].doubt
    assert summary(heard(action, mirror=mirror)).assets[0].doubt is None


@pytest.mark.parametrize(
    "body",
    [
        b"on",
        b"\xff",
        b"[]",
        b"{}",
        b'{"x":' + b"[" * 9000,
        {"time": "soon"},
        {"schema": 2},
        {"id": "x" * 40_000},
    ],
    ids=range(8),
)
def test_a_message_that_cannot_be_read_does_not_leave_the_older_one_standing(body):
    (health,) = asset("a", "pump")
    bad = changed(health, **body) if isinstance(body, dict) else (health[0], body)
    (pump,) = summary(heard(status("a"), health, bad)).assets
    assert (pump.urgency, pump.doubt) == ("check", "Its health message cannot be read")


def test_older_and_newer_gateways_are_read_and_the_topic_says_who_speaks():
    ((topic, body),) = asset("a", "pump")
    fields = json.loads(body) | {"added": 1, "flags": {"new": "x"}, "gateway": "b", "asset": "fan"}
    del fields["notices"]
    (pump,) = summary(heard(status("a"), (topic, json.dumps(fields).encode()))).assets
    assert (pump.gateway, pump.asset, pump.urgency) == ("a", "pump", "none")


def test_empty_messages_remove_an_asset_and_a_gateway():
    messages = [status("a"), *asset("a", "pump", "degrading", alarm())]
    mirror = heard(*messages, *((topic, b"") for topic, _ in messages))
    assert summary(mirror) == ([], [])


def test_a_runaway_gateway_is_cut_off_and_named_and_leaves_room_for_others():
    mirror = heard(*site("runaway", 500), *site("calm", 10), mirror=Mirror(most_bytes=1_000_000))
    runaway, calm = summary(mirror).gateways
    assert (calm.assets, calm.problem) == (10, None)
    assert runaway.assets < 100
    assert "assets may be missing" in runaway.problem


def test_gateways_and_bytes_are_bounded_in_all():
    mirror = heard(*(status(f"g{number}") for number in range(MOST_GATEWAYS + 3)))
    assert (len(mirror.gateways), mirror.left_out) == (MOST_GATEWAYS, 3)
    mirror = heard(*(m for n in range(99) for m in site(f"g{n}", 2)), mirror=Mirror(100_000))
    assert (
        sum(gateway.size for gateway in mirror.gateways.values())
        <= 100_000
        < mirror.left_out * 1000
    )


def test_work_is_listed_soonest_first_and_stays_text_in_a_spreadsheet():
    mirror = heard(
        status("a"),
        *asset("a", "later", "degrading", due(8)),
        *asset("a", "=1+1", "degrading", due(6.9, message='größe, "x"\nmore')),
        *asset("a", "late", "degrading", due(-2), due(1, "done", active=False)),
    )
    work = due_work(summary(mirror).assets)
    assert [one.asset.asset for one in this_week(work)] == ["late", "=1+1"]
    rows = list(csv.DictReader(io.StringIO(work_csv(work).decode("utf-8-sig"))))
    assert [(row["asset"], row["days_left"]) for row in rows] == [
        ("late", "-2.0"),
        ("'=1+1", "6.9"),
        ("later", "8.0"),
    ]
    assert rows[1]["message"] == 'größe, "x"\nmore'


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ({"q": "PUMP-1 north"}, 2),
        ({"gateway": "north"}, 6),
        ({"q": "replace"}, 4),
        ({"show": "notice"}, 4),
        ({"show": "none", "q": "north-2"}, 4),
        ({"q": ".*"}, 0),
    ],
)
def test_search(query, found):
    fleet = summary(heard(*site("north", 6), *site("north-2", 6)))
    assert len(Search.of(query).assets(fleet)) == found


ODD = st.sampled_from(
    [
        None,
        "",
        "<u>",
        "0001-01-01T00:00+23:59",
        "9999-12-31",
        0,
        -1.7e308,
        1.7e308,
        10**400,
        True,
        [],
        ["<u>"],
    ]
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.data())
def test_no_field_of_any_message_breaks_a_page(data):
    found = alarm(diagnosis=Diagnosis(fault="cage"))
    events = found, notice(), due(1), due(0, "count", due_at_age=5.0)
    events[-1].due_by = None
    messages = [status("a"), *asset("a", "pump", "degrading", *events, left=rul(9, "cycle"))]
    mirror = heard(*messages)
    for topic, body in data.draw(st.lists(st.sampled_from(messages), min_size=1, max_size=3)):
        whole = json.loads(body)
        part = data.draw(
            st.sampled_from([whole, *(v for v in whole.values() if v and type(v) is dict)])
        )
        part[data.draw(st.sampled_from(sorted(part)))] = data.draw(ODD)
        heard((topic, json.dumps(whole).encode()), mirror=mirror)
    view = pages.View(summary(mirror), Search("pump"), 1, "2026-03-01", [])
    assert b"gateway" in work_csv(due_work(view.fleet.assets))
    for draw in (pages.overview_page, pages.due_page, pages.gateways_page):
        assert "<u>" not in draw(view)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("mqtt: {}\nassets: {}", r"fleet.yaml.*2.*only `mqtt` and `web`"),
        ("mqt: {}", "Did you mean 'mqtt'"),
        ("web: {host: 0.0.0.0}", "allow_anonymous"),
    ],
)
def test_a_wrong_config_is_explained(tmp_path, text, advice):
    (tmp_path / "fleet.yaml").write_text(text)
    with pytest.raises(InputError, match=advice):
        load_fleet_config(tmp_path / "fleet.yaml")
