import numpy as np

from tests.support.assets import readings_source, write_config
from tests.support.processes import wearwatch
from tests.support.watching import noisy

HOURS = 600
VIBRATION, HEAT = {"kind": "vibration", "unit": "mm/s"}, {"kind": "temperature", "unit": "°C"}
KINDS = {"x": VIBRATION, "mains": {"kind": "voltage"}} | dict.fromkeys(("air", "oil", "gear"), HEAT)
USED, UNUSED = "already used as the duty, with no `conditions`: ", "but not used as the duty: "


def summary(folder, columns, **rules):
    table, header = np.transpose(list(columns.values())), ",".join(columns)
    np.savetxt(folder / "data.csv", table, "%.4f", ",", header=header, comments="")
    channels = {name: KINDS.get(name, {"kind": "value"}) for name in columns}
    source = readings_source(channels, interval="1h")
    config = write_config(folder, {"pump": {"sources": [source], **rules}})
    return wearwatch("replay", config, "--summary").stdout


def swinging(seed):
    return np.repeat(np.random.default_rng(seed).uniform(30, 90, HOURS // 4), 4)


def gearbox():
    """Two loads and the air drive it, and its own temperatures follow them closely."""
    load, speed = swinging(1), swinging(2)
    air = 15 + 5 * np.sin(np.arange(HOURS) * 2 * np.pi / 24)
    oil, gear = (noisy(air + 20 + load / 3 + speed / share, 0.005) for share in (9, 4))
    return {"oil": oil, "gear": gear, "air": air, "load": load, "speed": speed}


def test_it_shows_a_false_alarm_and_the_condition_that_cures_it(tmp_path):
    load = noisy(np.full(HOURS, 40.0), 0.01)
    load[400:500] += swinging(3)[:100]  # too late to be taken for the duty
    pump = {"x": noisy(load / 20), "load": load, "mains": noisy(np.full(HOURS, 230.0), 0.005)}
    untold = summary(tmp_path, pump)
    assert "pump: 600 windows" in untold and "alarm/anomaly: 1 raise, 2" in untold
    assert "alarm/anomaly, " in untold and "was expected" in untold
    assert f"{UNUSED}load.mean\n" in untold and "conditions: [load.mean]" in untold

    told = summary(tmp_path, pump, conditions=["load.mean"])
    assert "alarm/anomaly: 0 raises, 0.0% of the windows" in told
    assert "learning or not judged" in told and "the duty" not in told


def test_it_names_the_duty_that_was_found_and_no_parts_temperature(tmp_path):
    said = summary(tmp_path, gearbox())
    found = said.splitlines()[-1].removeprefix(f"  {USED}").split(", ")
    assert sorted(found) == ["air.mean", "load.mean", "speed.mean"]
    assert "try" not in said


def test_beside_conditions_it_proposes_the_drivers_that_they_lack(tmp_path):
    said = summary(tmp_path, gearbox(), conditions=["load.mean"])
    assert USED not in said and f"{UNUSED}speed.mean, air.mean\n" in said
    assert said.endswith("conditions: [load.mean, speed.mean, air.mean]\n")


def test_it_proposes_a_load_that_only_tells_when_the_machine_runs(tmp_path):
    pump = {"x": noisy(swinging(1) / 20), "load": swinging(1)}
    said = summary(tmp_path, pump, running={"feature": "load.mean", "above": 10})
    assert said.endswith("conditions: [load.mean]\n")


def test_it_never_proposes_what_is_named_for_health_or_the_last_watched_feature(tmp_path):
    columns = {"load": swinging(1), "flow": swinging(2)}
    assert "the duty" not in summary(tmp_path, columns, conditions=["load.mean"])
    columns["x"] = noisy(swinging(1) / 20)
    said = summary(tmp_path, columns, anomaly={"features": ["x.mean", "flow.mean"]})
    assert said.endswith("conditions: [load.mean]\n")


def test_it_says_when_the_duty_that_was_found_leaves_nothing_to_watch(tmp_path):
    said = summary(tmp_path, {"flow": swinging(1)})
    assert f"{USED}flow.mean\n  That leaves nothing to watch" in said and "try" not in said
