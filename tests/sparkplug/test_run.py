"""The daemon's Sparkplug metrics beside its JSON, over a whole simulated life."""

import pytest

from tests.support.assets import write_config
from tests.support.broker import Broker, Subscriber
from tests.support.processes import wearwatch
from tests.support.sparkplug import Host, independent_library
from wearwatch.core.quantities import parse_timestamp


def test_a_host_ends_up_with_what_the_json_says(tmp_path, unavailable):
    rows = (f"{1 + 0.002 * (n % 3) + 0.02 * max(0, n - 100):.3f}\n" for n in range(200))
    (tmp_path / "data.csv").write_text("x\n" + "".join(rows))
    source = {"type": "table", "path": "data.csv", "interval": "6h"}
    pump = {
        "sources": [source | {"channels": {"x": {"kind": "value"}}}],
        "alarms": {"high": {"feature": "x.mean", "warning": 2}},
        "rul": {"feature": "x.mean", "fails_at": 5},
        "actions": {"replace": {"rul_below": "30d", "task": "Replace the seal"}},
    }
    library = independent_library(unavailable)
    with Broker(tmp_path) as broker, Host(library, broker.port) as host:
        mqtt = {"host": "127.0.0.1", "port": broker.port}
        config = write_config(tmp_path, {"pump": pump}, mqtt=mqtt, sparkplug={"group": "plant"})
        wearwatch("run", "--until-done", config)
        host.wait_for("NDEATH")
        with Subscriber(broker.port) as late:
            health, action = late.wait_for("/health"), late.wait_for("/action/replace")
    shown = host.values("pump")
    assert shown["Health/State"] == health["state"] == "degrading"
    assert shown["Notices/change/Active"] and health["notices"] == ["change"]
    assert shown["RUL/Estimate"] == pytest.approx(health["rul"]["estimate"] / 3600)
    assert shown["Actions/replace/Due By"] == pytest.approx(
        parse_timestamp(action["due_by"]), abs=1
    )
    assert (shown["Alarms/high/Active"], shown["Features/x/mean"]) == (True, 2.982)
