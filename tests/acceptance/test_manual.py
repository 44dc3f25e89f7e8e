"""Every config and command in the manual works as printed."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.broker import Broker, Subscriber
from tests.support.processes import WEARWATCH
from tests.support.recordings import CHECKOUT
from wearwatch.cli.main import wearwatch as cli
from wearwatch.config.load import load_config
from wearwatch.fleet.config import load_fleet_config

PAGES = sorted([CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md"), *CHECKOUT.glob("models/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_script(script, folder):
    path = f"{Path(WEARWATCH).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "timeout": 300}
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{script}\n{done.stderr}"


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pages_with("yaml")
def test_its_configs_are_valid(page, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(CHECKOUT / "tests/support/devices/spi")
    for text in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(text)
        if page.name == "fleet.md":
            assert load_fleet_config(tmp_path / "example.yaml").web
        else:
            assert load_config(tmp_path / "example.yaml", check_sources=True).assets


@pages_with("sh")
def test_its_commands_run_in_order(page, tmp_path):
    for folder in ("config", "examples"):
        (tmp_path / folder).mkdir()
        for file in (CHECKOUT / folder).glob("*.*"):
            (tmp_path / folder / file.name).write_bytes(file.read_bytes())
    for script in blocks(page, "sh"):
        run_script(script, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_leads_from_a_csv_to_an_alert_on_the_broker(tmp_path):
    (script,) = blocks(CHECKOUT / "README.md", "sh")
    (run,) = re.findall(
        r"^\$ (wearwatch run .*)", (CHECKOUT / "README.md").read_text(), re.MULTILINE
    )
    with Broker(tmp_path) as broker:
        run_script(f"{script.replace('1883', str(broker.port))}\n{run}", tmp_path)
        with Subscriber(broker.port) as late:
            assert late.wait_for("/alarm/rough")["severity"] == "critical"
            assert late.wait_for("/action/replace")["active"]


@pages_with("console")
def test_commands_that_need_a_gateway_or_data_use_real_subcommands_and_flags(page):
    """Such as those under sudo. The tests of each subcommand run them on data of their own."""
    lines = "".join(blocks(page, "console"))
    for name, rest in re.findall(r"^\$ (?:sudo .*)?\bwearwatch ([a-z]+)(.*)", lines, re.MULTILINE):
        command = cli.get_command(None, name)
        flags = {flag for parameter in command.params for flag in parameter.opts}
        assert set(re.findall(r" (--?[a-z][-a-z]*)", rest)) <= flags
