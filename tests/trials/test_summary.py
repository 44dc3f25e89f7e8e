import numpy as np

from tests.support.assets import readings_source, write_config
from tests.support.processes import wearwatch
from tests.support.watching import noisy


def summary(folder, **rules):
    rng = np.random.default_rng(3)
    load = np.repeat(rng.uniform(30, 60, 150), 4)
    load[400:500] += 100
    columns = [noisy(load / 20), load, 230 + rng.normal(0, 1, 600)]
    np.savetxt(
        folder / "data.csv", np.transpose(columns), "%.4f", ",", header="x,load,mains", comments=""
    )
    channels = {
        "x": {"kind": "vibration", "unit": "mm/s"},
        "load": {"kind": "value"},
        "mains": {"kind": "voltage"},
    }
    source = readings_source(channels, interval="1h")
    config = write_config(folder, {"pump": {"sources": [source], **rules}})
    return wearwatch("replay", config, "--summary").stdout


def test_it_shows_a_false_alarm_and_the_condition_that_cures_it(tmp_path):
    untold = summary(tmp_path)
    assert "pump: 600 windows" in untold and "alarm/anomaly: 1 raise, 3" in untold
    assert "alarm/anomaly, " in untold and "was expected" in untold
    assert "load.mean looks like a condition: it moves with x.mean" in untold
    assert "conditions: [load.mean]" in untold

    told = summary(tmp_path, conditions=["load.mean"])
    assert "alarm/anomaly: 0 raises, 0.0% of the windows" in told
    assert "learning or not judged" in told and "looks like" not in told
