import pytest

from tests.faults import delivery, machine, security
from tests.faults.site import Site
from tests.support.broker import MOSQUITTO


@pytest.fixture
def site(tmp_path, unavailable):
    """Each scenario makes its own assertions."""
    if MOSQUITTO is None:
        unavailable("mosquitto is not installed")
    with Site(tmp_path) as site:
        yield site


def test_kills_change_no_message(site):
    delivery.kills(site, 6)


def test_everything_arrives_in_order_across_broker_outages(site):
    delivery.broker_outages(site, 1)


def test_a_backlog_drains_in_flat_memory(site):
    delivery.backlog(site, 100_000)


def test_gateways_share_a_broker(site):
    delivery.gateways(site, 100, windows=2)


def test_a_full_disk_is_reported_and_alarms_go_on(site, unavailable):
    if not machine.can_mount():
        unavailable("this machine allows no private mount, which a real full disk needs")
    machine.full_disk(site, 1)


def test_a_corrupt_database_is_set_aside_and_alarms_go_on(site):
    machine.corruption(site, 2)


def test_clock_steps_cause_no_ageing_alarm_or_stall(site, unavailable):
    if machine.FAKETIME is None:
        unavailable("faketime is not installed")
    machine.clock_steps(site, 4)


def test_malformed_huge_and_flooding_input_is_contained(site):
    machine.hostile_input(site, 2000)


@pytest.mark.parametrize("fault", security.CAUSES)
def test_a_refusal_is_named_and_retried(site, fault):
    security.locked_out(site, fault)
