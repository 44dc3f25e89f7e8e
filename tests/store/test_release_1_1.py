"""What version 1.1.0 left in mid-life upgrades with its alarms, age and lives, and stays quiet."""

from types import SimpleNamespace

import msgspec
import pytest

from tests.faults.site import Site
from tests.store.release_1_1.machines import (
    END,
    FAILED_AT,
    HEALTHY,
    HOUR_S,
    KILLED_AT,
    MACHINES,
    WEARS_FROM,
    write_logs,
)
from tests.store.release_1_1.make import OUTAGE_HOURS, RELEASE_1_1
from tests.store.released import configure, unpack
from tests.support.stored import opened, waiting
from wearwatch.store.reader import StoreReader


def as_released(folder):
    with StoreReader(folder) as reader:
        left = SimpleNamespace(
            versions={msgspec.msgpack.decode(reader.state(name))["version"] for name in MACHINES},
            health={name: reader.health(name) for name in MACHINES},
            alarms={each.name: each for each in reader.alarms("worn") if each.active},
            lives=reader.closed_lives("renewed"),
            rows={name: reader.history(name, most=None) for name in MACHINES},
        )
    with opened(folder) as store:
        left.backlog = [(each.topic, msgspec.json.decode(each.payload)) for each in waiting(store)]
    return left


@pytest.fixture(scope="module")
def upgrade(tmp_path_factory):
    """The present daemon goes on from the packed state, to the end of the machines' logs."""
    with Site(tmp_path_factory.mktemp("upgrade")) as site:
        before = as_released(unpack(RELEASE_1_1, site.state))
        configure(site, RELEASE_1_1)
        write_logs(site.folder, END)
        site.broker.start()
        seen = site.subscribe()
        site.start("--until-done")
        site.finish()
        seen.wait_for("status", lambda status: status["state"] == "offline")
    return SimpleNamespace(before=before, sent=seen.unique(), state=site.state, log=site.log)


def since_upgrade(upgrade, asset, *leaves):
    topics = tuple(f"wearwatch/gw/{asset}/{leaf}" for leaf in leaves)
    return [
        payload
        for topic, payload in upgrade.sent
        if topic.startswith(topics) and payload["window"] > KILLED_AT
    ]


def test_it_opens_whole(upgrade):
    assert upgrade.before.versions == {2}
    assert "WARNING" not in upgrade.log and "ERROR" not in upgrade.log, upgrade.log
    assert not list(upgrade.state.glob("*corrupt*"))
    with StoreReader(upgrade.state) as reader:
        for asset, old_rows in upgrade.before.rows.items():
            rows = reader.history(asset, most=None)
            assert rows[: len(old_rows)] == old_rows
            assert [row.window for row in rows] == list(range(old_rows[0].window, END + 1))


def test_the_backlog_is_sent_in_order(upgrade):
    backlog = upgrade.before.backlog
    assert len(backlog) >= 2 * OUTAGE_HOURS * len(MACHINES)
    assert [message for message in upgrade.sent if message in backlog] == backlog


def test_standing_alarms_keep_their_start_and_acknowledgement(upgrade):
    def gist(alarms):
        return {each.name: (each.since, each.severity, each.acknowledged) for each in alarms}

    before = upgrade.before.alarms
    assert {name: each.acknowledged for name, each in before.items()} == {
        "anomaly": True,
        "rough": False,
    }
    health = since_upgrade(upgrade, "worn", "health")
    assert {frozenset(each["alarms"]) for each in health} == {frozenset(before)}
    with StoreReader(upgrade.state) as reader:
        assert gist(reader.alarms("worn")) == gist(before.values())


@pytest.mark.parametrize("asset", MACHINES)
def test_the_age_and_the_life_go_on(upgrade, asset):
    before, after = upgrade.before.health[asset], since_upgrade(upgrade, asset, "health")[0]
    assert (after["window"], after["life"]) == (KILLED_AT + 1, before.life)
    assert 0 < before.age <= after["age"] <= before.age + HOUR_S


def test_the_forecast_still_rests_on_the_closed_life(upgrade):
    (life,) = upgrade.before.lives
    assert (life.outcome, life.age) == ("failed", (FAILED_AT - 1) * HOUR_S)
    with StoreReader(upgrade.state) as reader:
        assert reader.closed_lives("renewed") == [life]
    before = upgrade.before.health["renewed"].rul
    after = since_upgrade(upgrade, "renewed", "health")[0]["rul"]
    assert (after["method"], after["lives"]) == (before.method, before.lives) == ("similarity", 1)
    assert after["estimate"] == pytest.approx(before.estimate, rel=0.1)


@pytest.mark.parametrize("asset", HEALTHY)
def test_a_healthy_machine_is_judged_at_once_and_raises_nothing(upgrade, asset):
    assert not upgrade.before.health[asset].alarms + upgrade.before.health[asset].notices
    raised = since_upgrade(upgrade, asset, "alarm", "notice", "action")
    assert [each["message"] for each in raised if each["window"] <= WEARS_FROM] == []
    health = since_upgrade(upgrade, asset, "health")[: WEARS_FROM - KILLED_AT]
    assert {each["state"] for each in health} - {"stopped"} == {"healthy"}
    assert not any("old_model" in each["flags"] for each in health)


@pytest.mark.parametrize(
    ("asset", "feature"),
    [("lagging", "winding.mean"), ("two-speed", "velocity.mean"), ("stopping", "velocity.mean")],
)
def test_it_still_alarms_when_it_then_wears(upgrade, asset, feature):
    first = since_upgrade(upgrade, asset, "alarm/anomaly")[0]
    assert (first["active"], first["feature"]) == (True, feature)
    assert WEARS_FROM < first["window"] < END
