import os
import socket

import pytest

from wearwatch.daemon.systemd import Notifier


@pytest.fixture(params=["path", "abstract"])
def heard(request, tmp_path, monkeypatch):
    """Plays systemd. Call it for the datagrams so far."""
    monkeypatch.chdir(tmp_path)
    name = "notify" if request.param == "path" else f"@wearwatch-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))

        def datagrams():
            listener.sendto(b"end", listener.getsockname())
            return list(iter(lambda: listener.recv(4096).decode(), "end"))

        yield datagrams


def test_each_state_is_one_datagram_and_a_status_stays_one_field(heard):
    notifier = Notifier()
    notifier.ready()
    notifier.status("2 assets\nSTOPPING=1")
    notifier.stopping()
    notifier.reloading()
    *states, reloading = heard()
    assert states == ["READY=1", "STATUS=2 assets STOPPING=1", "STOPPING=1"]
    assert reloading.startswith("RELOADING=1\nMONOTONIC_USEC=")


@pytest.mark.parametrize(("ours", "feeds"), [(True, ["WATCHDOG=1"]), (False, [])])
def test_the_watchdog_is_fed_sparingly_and_only_if_it_is_ours(heard, monkeypatch, ours, feeds):
    monkeypatch.setenv("WATCHDOG_USEC", "600000000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() if ours else 0))
    notifier = Notifier()
    for _ in range(5):
        notifier.feed_watchdog()
    assert heard() == feeds
