import contextlib
import os
import subprocess
import sys
import time

import pytest

from tests.support.broker import Broker, Subscriber
from tests.support.file_sources import following, read_all
from tests.support.processes import WEARWATCH, wait_until
from wearwatch.core.errors import InputError, SourceError
from wearwatch.core.window import Skipped
from wearwatch.sources.recordings.files import FilesSettings, FilesSource
from wearwatch.sources.recordings.settings import ColumnChannel

SETTLE_S = 0.03
SAMPLES = 10


def followed(path, column="x", settle_s=SETTLE_S):
    channels = {"x": ColumnChannel(kind="vibration", column=column)}
    return FilesSource(
        FilesSettings(
            path=path, channels=channels, sample_rate_hz=100, follow=True, settle_s=settle_s
        )
    )


def content(value):
    return "x\n" + f"{value}\n" * SAMPLES


def put(path, value, modified_s=None):
    hidden = path.with_name(".incoming")
    hidden.write_text(content(value))
    if modified_s:
        os.utime(hidden, (modified_s, modified_s))
    hidden.rename(path)


def values(items):
    return [None if isinstance(item, Skipped) else item.signals["x"].samples[0] for item in items]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who is writing")
def test_a_file_that_is_still_open_is_not_taken(tmp_path):
    with following(followed(tmp_path)) as follower:
        with (tmp_path / "1.csv").open("w") as file:
            file.write(content(1))
            file.flush()
            time.sleep(10 * SETTLE_S)
            file.write("1\n")
        (window,) = follower.wait_for(1)
    assert len(window.signals["x"].samples) == SAMPLES + 1


def test_a_writer_that_closes_the_file_between_parts_is_waited_for(tmp_path):
    put(tmp_path / "1.csv", 1)
    with following(followed(tmp_path, settle_s=0.1)) as follower:
        follower.wait_for(1)
        for part in ("x\n", "2\n" * 4, "2\n" * 6):
            with (tmp_path / "2.csv").open("a") as file:
                file.write(part)
            time.sleep(0.4)
        windows = follower.wait_for(2)
    assert [len(window.signals["x"].samples) for window in windows] == [SAMPLES, SAMPLES]


def test_bad_files_are_reported_once_and_passed_over(tmp_path):
    put(tmp_path / "1.csv", 1)
    (tmp_path / "2.csv").write_bytes(bytes(range(256)))
    put(tmp_path / "3.csv", 3)
    (tmp_path / "4.csv").touch()
    source = followed(tmp_path)
    source.check()
    with following(source) as follower:
        items = follower.wait_for(4)
    assert values(items) == [1, None, 3, None]
    assert "2.csv" in items[1].reason


def test_late_reused_and_backdated_names_are_each_taken_once_across_restarts(tmp_path):
    source = followed(tmp_path)
    put(tmp_path / "5.csv", 1, modified_s=1000)
    with following(source) as follower:
        cursor = follower.wait_for(1)[0].cursor
    put(tmp_path / "9.csv", 2, modified_s=500)  # the logger's clock was set back
    put(tmp_path / "10.csv", 3, modified_s=1001)
    put(tmp_path / "1.csv", 4, modified_s=1002)  # the counter wrapped round
    put(tmp_path / "5.csv", 5, modified_s=1003)
    put(tmp_path / "11.csv", 6, modified_s=1004)
    for expected in (2, 3, 4, 5, 6):
        with following(source, cursor) as follower:
            items = follower.wait_for(7 - expected)
        assert values(items) == list(range(expected, 7))
        cursor = items[0].cursor


def test_a_file_that_never_rests_does_not_hold_up_the_others(tmp_path):
    with (tmp_path / "0-current.csv").open("w"), following(followed(tmp_path)) as follower:
        put(tmp_path / "1.csv", 1)
        assert 1 in values(follower.wait_for(2))


def test_a_name_that_is_not_utf_8_can_be_stored(tmp_path):
    put(tmp_path / os.fsdecode(b"s\xfcd.csv"), 1)
    with following(followed(tmp_path)) as follower:
        assert follower.wait_for(1)[0].cursor["last_name"].encode() == b"s?d.csv"


def test_a_missing_folder_passes_the_check_and_is_tried_again(tmp_path):
    source = followed(tmp_path / "mount" / "*.csv")
    source.check()
    with pytest.raises(SourceError, match=r"mount.*Create or mount"):
        read_all(source)


def test_a_wrong_column_uses_up_no_file(tmp_path):
    for n in range(3):
        put(tmp_path / f"{n}.csv", n)
    source = followed(tmp_path, column="y")
    with pytest.raises(InputError, match="no column 'y'"):
        source.check()
    with following(source) as follower:
        assert [item.cursor for item in follower.wait_for(2)[:2]] == [None, None]


def test_with_no_other_time_a_file_has_its_modification_time_also_in_a_replay(tmp_path):
    put(tmp_path / "1.csv", 1, modified_s=1000)
    put(tmp_path / "2.csv", 2, modified_s=1060)
    assert [window.time for window in read_all(followed(tmp_path).as_recording())] == [1000, 1060]


def test_the_daemon_follows_a_slow_logger_past_a_bad_file_and_a_restart(tmp_path):
    def log(number):
        """A row of the table, and a waveform written in two halves with a pause between."""
        with (tmp_path / "oil.csv").open("a") as table:
            table.write(f"{number};{number},5\n")
        with (tmp_path / "logs" / f"{number}.csv").open("w") as file:
            file.write(f"{number + 1}.0\n" * 50)
            file.flush()
            time.sleep(5 * SETTLE_S)
            file.write(f"{number - 1}.0\n" * 50)

    def means(asset):
        sent = [payload for topic, payload in subscriber.unique() if f"{asset}/features" in topic]
        return [payload["features"]["x.mean"] for payload in sent]

    @contextlib.contextmanager
    def daemon():
        with (tmp_path / "log").open("a") as errors:
            process = subprocess.Popen([WEARWATCH, "run", tmp_path / "config.yaml"], stderr=errors)
        try:
            yield
        finally:
            process.terminate()
            process.wait(timeout=30)

    (tmp_path / "oil.csv").write_text("n;x\n")
    with Broker(tmp_path) as broker, Subscriber(broker.port) as subscriber:
        (tmp_path / "config.yaml").write_text(f"""
            state_dir: state
            mqtt: {{host: 127.0.0.1, port: {broker.port}}}
            assets:
              pump:
                sources:
                  - {{type: files, path: logs, follow: true, settle: {SETTLE_S}, interval: 1min,
                      sample_rate: 100, channels: {{x: {{kind: vibration}}}}}}
              oil:
                sources:
                  - {{type: table, path: oil.csv, follow: true, poll: 20ms, cycle: n,
                      channels: {{x: {{kind: value}}}}}}
        """)
        with daemon():
            subscriber.wait_for("status")
            (tmp_path / "logs").mkdir()
            log(1)
            subscriber.wait_for("pump/features")
            (tmp_path / "logs" / "2.csv").write_bytes(bytes(range(256)))
            log(3)
            wait_until(lambda: len(means("pump")) == 2, "the file after the bad one")
        log(4)
        with daemon():
            log(5)
            wait_until(lambda: min(len(means("pump")), len(means("oil"))) >= 4, "the later files")
        assert (means("pump"), means("oil")) == ([1, 3, 4, 5], [1.5, 3.5, 4.5, 5.5])
    assert (tmp_path / "log").read_text().count("2.csv: this is not a text") == 1
