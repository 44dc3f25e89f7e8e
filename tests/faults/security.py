"""A broker with TLS, client certificates, passwords and an ACL, set up wrongly and then mended."""

from tests.faults.site import bearing
from tests.support.broker import login_lines, tls_lines
from tests.support.certificates import authority, issue
from wearwatch.mqtt.credentials import tls_context
from wearwatch.mqtt.settings import TlsSettings

PASSWORD, WRONG_PASSWORD = "right-horse-battery", "wrong-horse-battery"
CAUSES = {
    "wrong password": "refused the login",
    "untrusted certificate": "certificate is not trusted",
    "expired certificate": "certificate has expired",
    "ACL denial": "wearwatch/gw/pump/health: not authorized",
}


def locked_out(site, fault):
    folder, plant = site.folder, authority(site.folder, "plant")
    ours, password, acl = issue(plant, "gw"), folder / "password", folder / "acl"
    files = {"ca_file": plant.cert, "cert_file": ours.cert, "key_file": ours.key}
    login = {"username": "gw", "password_file": "password", "status_interval": "0.3s"}
    site.configure({"pump": bearing(5)}, {**login, "tls": {k: str(v) for k, v in files.items()}})

    def set_up(fault=None):
        issuer = authority(folder, "other") if fault == "untrusted certificate" else plant
        server = issue(issuer, "broker", days=-1 if fault == "expired certificate" else 2)
        password.write_text(WRONG_PASSWORD if fault == "wrong password" else PASSWORD)
        allowed = "status" if fault == "ACL denial" else "#"
        acl.write_text(f"user gw\ntopic readwrite wearwatch/gw/{allowed}\n")
        logins = login_lines(folder, gw=PASSWORD)
        site.broker.lines = [*logins, *tls_lines(server, plant), f"acl_file {acl}"]

    set_up(fault)
    site.broker.start()
    site.start()
    site.wait_for_log(CAUSES[fault])
    site.wait_for(lambda: site.stored_window("pump") == 5, "the windows")
    site.broker.stop()
    set_up()
    site.broker.start()
    seen = site.subscribe(login=("gw", PASSWORD), tls=tls_context(TlsSettings(**files)))
    seen.wait_for("health", lambda health: health["window"] == 5)
    site.stop()
    assert "horse" not in site.log
    return f"the log says '{CAUSES[fault]}'; delivered once mended, with no restart"
