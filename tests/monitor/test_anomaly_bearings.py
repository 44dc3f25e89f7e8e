"""The default alarm on real bearings, run to failure."""

import pytest

from benchmarks.alarms import bearing_lives, default_alarm, is_as_early, rms_rule, score

# The last window before either channel's RMS leaves its settled level for good (model-labelled).
HEALTHY_UNTIL = [1200, 800, 1000, 1070, 120, 160, 480, 1400, 70]


@pytest.fixture(scope="module")
def lives(data):
    return bearing_lives(data)


def test_one_setting_is_quiet_then_early_on_every_bearing(lives):
    pronostia, others = lives
    scores = [score(life, default_alarm) for life in pronostia + others]
    assert all(result.warning_s for result in scores)
    assert all(len(result.raises) == 1 for result in scores)
    assert all(s.raises[0] > healthy for s, healthy in zip(scores, HEALTHY_UNTIL, strict=True))
    assert all(map(is_as_early, pronostia + others))
    rule_s = [score(life, rms_rule).warning_s for life in pronostia]
    assert rule_s == [4600, 420, 6820, 3370, 7510, 5610, 190, 250]
