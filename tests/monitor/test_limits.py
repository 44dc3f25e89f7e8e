import numpy as np

from tests.support.assets import Rig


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
