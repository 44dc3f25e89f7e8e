import numpy as np
import pytest

from tests.support.assets import Rig, noise


def rig_with(folder, **rule):
    return Rig(folder, anomaly={"enabled": False}, alarms={"high": {"feature": "x.mean", **rule}})


def test_a_limit_needs_three_windows_to_rise_worsen_and_clear(tmp_path):
    rig = rig_with(tmp_path, warning=1.5, critical=4)
    rig.feed(*[1] * 5, 9, 9, 1, *[2] * 4, *[5] * 4, *[1] * 4)
    assert rig.changes("alarm/high") == [(11, "warning"), (15, "critical"), (19, False)]
    raised = rig.on("alarm/high")[0]
    assert (raised["feature"], raised["value"], raised["limit"]) == ("x.mean", 2, 1.5)


def test_a_value_that_hovers_at_the_limit_raises_once(tmp_path):
    rig = rig_with(tmp_path, warning=1.5)
    rig.feed(*[1] * 20, *np.random.default_rng(1).normal(1.5, 0.05, 300))
    assert [state for _, state in rig.changes("alarm/high")] == ["warning"]


def test_a_low_limit_close_to_the_usual_value_still_clears(tmp_path):
    rig = rig_with(tmp_path, warning=49.8, critical=49.5)
    rig.feed(*[50] * 5, *[49.7] * 3, *[50] * 3)
    assert rig.changes("alarm/high") == [(8, "warning"), (11, False)]


def test_persistence_and_hysteresis_can_be_set(tmp_path):
    rig = rig_with(tmp_path, warning=10, persistence=1, hysteresis=5)
    rig.feed(0, 10, 6, 4)
    assert rig.changes("alarm/high") == [(2, "warning"), (4, False)]


@pytest.mark.parametrize("cold_windows", [20, 400])
def test_it_clears_at_the_usual_level_though_it_was_installed_cold(tmp_path, cold_windows):
    rig = rig_with(tmp_path, warning=80)
    rig.feed(*10 + noise(0.3, 0, cold_windows), *70 + noise(0.3, 1, 10), *[88] * 5)
    assert rig.feed(*70 + noise(0.3, 2, 30))["alarms"] == []
    assert [state for _, state in rig.changes("alarm/high")] == ["warning", False]


def test_it_clears_at_a_noisy_usual_level_close_to_the_limit(tmp_path):
    rig = rig_with(tmp_path, warning=80)
    rig.feed(*77 + noise(1, 0, 100), *[88] * 5)
    assert rig.feed(*77 + noise(1, 1, 30))["alarms"] == []
