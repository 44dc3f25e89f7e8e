import base64
import gzip
import json
import socket
import sys
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from tests.support.http import fetch
from tests.support.plant import alarm, notice, rul
from wearwatch.core.errors import InputError, SettingError
from wearwatch.web.settings import WebSettings

PRIVATE = ("", "asset?name=pump", "status.json", "metrics")


def basic(password):
    return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()


def test_it_listens_on_loopback_unless_told_otherwise(serve):
    assert serve().url.startswith("http://127.0.0.1:")


def test_the_summary_is_served_as_json(plant, serve):
    plant.add("pump", "degrading", left=rul(600))
    summary = json.loads(fetch(serve().url + "status.json").body)
    (asset,) = summary["assets"]
    assert (summary["gateway"], summary["running"]) == ("plant-a", True)
    assert (asset["urgency"], asset["health"]["rul"]["estimate"]) == ("watch", 600)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "gateway.local"])
def test_another_address_needs_a_password_or_an_opt_out(host):
    with pytest.raises(SettingError, match=r"password_file.*allow_anonymous"):
        WebSettings(host=host)
    assert WebSettings(host=host, allow_anonymous=True).host == host
    assert WebSettings(host=host, password_env="PASSWORD").host == host


def test_a_password_guards_all_but_healthz(plant, serve, tmp_path):
    plant.add("pump")
    (tmp_path / "password").write_text("sésame:1\n", encoding="utf-8")
    url = serve(password_file=tmp_path / "password").url
    for path in PRIVATE:
        assert fetch(url + path, Authorization=basic("sésame:1")).status == 200
        for wrong in ("", basic(""), basic("sésame"), "Basic é", "Basic A"):
            refusal = fetch(url + path, Authorization=wrong)
            assert refusal.status == 401
            assert refusal.getheader("WWW-Authenticate").startswith("Basic ")
    assert fetch(url + "healthz").status == 200


def test_a_missing_or_empty_password_stops_the_server_from_starting(serve, tmp_path, monkeypatch):
    monkeypatch.setenv("PASSWORD", "")
    with pytest.raises(InputError, match="password_env"):
        serve(password_env="PASSWORD")
    with pytest.raises(InputError, match="absent"):
        serve(password_file=tmp_path / "absent")


def test_with_no_password_it_answers_only_to_loopback_names(plant, serve):
    plant.add("pump")
    url = serve().url
    for host in ("localhost:80", "127.0.0.1", "[::1]:9000"):
        assert fetch(url, Host=host).status == 200
    for host in ("other.example", "localhost.other.example", "[", ""):
        assert {fetch(url + path, Host=host).status for path in PRIVATE} == {403}
    assert fetch(serve(allow_anonymous=True).url, Host="other.example").status == 200


def test_it_only_reads(serve):
    url = serve().url
    assert {fetch(url, method).status for method in ("POST", "PUT", "DELETE")} == {405}
    assert (fetch(url, "HEAD").status, fetch(url, "HEAD").body) == (200, b"")


@pytest.mark.parametrize("path", ["wearwatch.db", "asset", "asset?name=nobody", "asset?name=%ff"])
def test_what_is_not_there_is_not_found(serve, path):
    assert fetch(serve().url + path).status == 404


def test_pages_are_compressed_for_clients_that_ask(plant, serve):
    plant.add("pump")
    assert b"pump" in gzip.decompress(fetch(serve().url, Accept_Encoding="gzip").body)


def test_healthz_follows_the_loop_and_not_the_broker(serve, daemon):
    url = serve().url + "healthz"
    daemon.broker_connected = False
    assert fetch(url).status == 200
    daemon.progressing = False
    assert fetch(url).status == 503


def test_the_gateways_own_troubles_are_on_the_page(serve, daemon):
    daemon.broker_connected, daemon.progressing = False, False
    daemon.storage_problem = "the disk is full"
    page = fetch(serve().url).body.decode()
    for words in ("broker cannot be reached. 12 messages", "has stalled", "the disk is full"):
        assert words in page


def test_a_port_in_use_is_explained_and_stopping_frees_it(serve):
    first = serve()
    port = urlsplit(first.url).port
    with pytest.raises(InputError, match=rf"port {port}: the port is in use.*web\.port"):
        serve(port=port)
    with socket.create_connection(("127.0.0.1", port)):
        first.stop()
    assert fetch(serve(port=port).url).status == 200


def test_a_missing_extra_is_named(serve, monkeypatch):
    monkeypatch.setitem(sys.modules, "waitress", None)
    with pytest.raises(InputError, match="'web' extra"):
        serve()


def test_slow_clients_hold_up_neither_the_store_nor_other_clients(plant, serve):
    plant.add("pump", left=rul(600), windows=600)
    url = serve().url
    request = b"GET /asset?name=pump HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with ExitStack() as stalled:
        for sent in [request[:20], request] * 5:  # half never finish asking, half never read
            client = stalled.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.connect(("127.0.0.1", urlsplit(url).port))
            client.sendall(sent)
        plant.add("added meanwhile")
        assert b"added meanwhile" in fetch(url).body


def test_a_run_of_notices_pushes_no_alarm_out_of_the_event_log(plant, serve):
    plant.add("pump", "healthy", alarm(), alarm(active=False))
    flicker = [notice(active=bool(turn % 2), id=str(turn)) for turn in range(80)]
    plant.add("pump", "healthy", *flicker)
    page = fetch(serve().url + "asset?name=pump").body.decode()
    for words in ("Cleared: rough", "Notice cleared: change", "x.rms read 2 g, expected 1 g"):
        assert words in page


def test_a_page_does_not_grow_with_the_history(plant, serve):
    plant.add("month", left=rul(600), windows=720)
    plant.add("year", left=rul(600), windows=8760)
    url = serve().url
    month, year = (len(fetch(f"{url}asset?name={name}").body) for name in plant.infos)
    assert year < 1.1 * month
