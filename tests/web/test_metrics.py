import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.http import fetch
from tests.support.plant import MARKUP, NOW_S, action, alarm, notice, rul


@pytest.fixture
def scraped(plant, serve):
    plant.add(
        "pump", "degrading", alarm(severity="critical"), action(due_in_s=60), left=rul(600, lives=3)
    )
    plant.add(MARKUP + "\\", left=rul(40, "cycle"), age_unit="cycle")
    plant.add("fan", "learning", notice(), flags={"not_judged": "this load is new"})
    plant.add("unheard", None)
    return fetch(serve().url + "metrics").body.decode()


def test_promtool_finds_nothing_to_say(scraped, unavailable):
    promtool = shutil.which("promtool") or unavailable("promtool is not installed")
    done = subprocess.run(
        [promtool, "check", "metrics"], input=scraped, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_the_figures_are_the_assets(scraped):
    samples = [one for family in text_string_to_metric_families(scraped) for one in family.samples]

    def values(name, **labels):
        named = (one for one in samples if one.name == f"wearwatch_{name}")
        return [one.value for one in named if labels.items() <= one.labels.items()]

    assert values("rul_seconds", asset="pump") == [300, 600, 1200]
    assert values("rul_cycles", asset=MARKUP + "\\", bound="estimate") == [40]
    assert values("rul_seconds", asset="fan") == []
    assert values("state", asset="fan", state="learning") == [1]
    assert sum(values("state", asset="fan")) == 1
    assert values("alarm_severity", alarm="rough", asset="pump") == [2]
    assert values("alarm_severity", alarm="rough", asset="fan") == [0]
    assert [values("notice_active", asset=name) for name in ("fan", "pump")] == [[1], [0]]
    assert [values("not_judged", asset=name) for name in ("fan", "pump")] == [[1], [0]]
    assert values("rul_lives", asset="pump") == [3]
    assert values("action_due_timestamp_seconds") == [NOW_S + 60]
    assert values("feature", asset="pump", feature="x.rms", unit="g") == [2]
    assert values("backlog_messages") == [12]
