import shutil

from tests.faults.site import Site
from tests.store.first_version.make import HERE, PUMP_WINDOWS, UNDELIVERED_WINDOWS
from tests.support.processes import wearwatch
from wearwatch.store.reader import StoreReader
from wearwatch.store.schema import FILE_NAME


def test_the_daemon_goes_on_from_the_first_versions_database(tmp_path):
    with Site(tmp_path) as site:
        site.state.mkdir()
        shutil.copy(HERE / FILE_NAME, site.state)
        broker = f"mqtt: {{host: 127.0.0.1, port: {site.broker.port}, protocol: 3.1.1}}\n"
        site.config.write_text((HERE / "wearwatch.yaml").read_text() + broker)
        site.broker.start()
        seen = site.subscribe()
        site.start("--until-done")
        site.finish()
        seen.wait_for("status", lambda status: status["state"] == "offline")

    assert "WARNING" not in site.log and "ERROR" not in site.log
    health = seen.payloads("pump/health")
    first_undelivered = PUMP_WINDOWS - UNDELIVERED_WINDOWS + 1
    assert [each["window"] for each in health] == list(range(first_undelivered, 161))
    assert health[UNDELIVERED_WINDOWS]["rul"] is not None, "what it had learned is gone"
    assert seen.payloads("pump/alarm/rough")[0]["active"]
    with StoreReader(site.state) as reader:
        assert [row.window for row in reader.history("pump")] == list(range(1, 161))
    header, *rows = wearwatch("export", site.config).stdout.splitlines()
    assert header.startswith("export_version,unit,age_s,failed,power.mean [W]")
    assert len(rows) == 60
