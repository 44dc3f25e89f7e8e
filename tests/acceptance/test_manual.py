"""Every config and command in the manual works as printed, and its reference is current."""

import os
import re
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.support.broker import Broker, Subscriber
from tests.support.processes import WEARWATCH
from tests.support.recordings import CHECKOUT
from tools import reference
from wearwatch.cli.main import wearwatch as cli
from wearwatch.config.load import load_config
from wearwatch.fleet.config import load_fleet_config

DOCS = CHECKOUT / "docs"
PAGES = sorted([CHECKOUT / "README.md", *DOCS.glob("*.md"), *CHECKOUT.glob("models/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_script(script, folder):
    path = f"{Path(WEARWATCH).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "timeout": 300}
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done.stdout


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
    with_output = r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    for script, shown in re.findall(with_output, page.read_text(), re.DOTALL | re.MULTILINE):
        printed = run_script(script, tmp_path)
        for line in shown.splitlines():
            assert line.removesuffix("...") in printed


def test_what_it_says_to_do_about_an_alarm_works_in_order(tmp_path):
    page, config = DOCS / "alarms.md", tmp_path / "wearwatch.yaml"
    commands = "".join(blocks(page, "console")).replace("$ sudo ", "")
    (assets,) = blocks(page, "yaml")
    with Broker(tmp_path) as broker:
        short_lives = assets.replace("machine: bearing", "machine: bearing, windows: 80")
        config.write_text(f"mqtt: {{port: {broker.port}}}\n{short_lives}")
        script = f"CONFIG={config}\nwearwatch run $CONFIG --until-done\n{commands}"
        printed = run_script(script, tmp_path)
    for answer in ("Acknowledged anomaly", "Shelved anomaly", "Closed life 1 as failed"):
        assert answer in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_pages_that_code_and_configs_name_exist():
    patterns = ("agent/**/*.py", "agent/**/*.yaml", "config/*", "packaging/*.*", "systemd/*")
    texts = [file.read_text() for pattern in patterns for file in CHECKOUT.glob(pattern)]
    named = set(re.findall(r"\b(?:docs|models)/[\w-]+\.md", "\n".join(texts)))
    assert named
    assert [name for name in named if not (CHECKOUT / name).exists()] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", (CHECKOUT / "README.md").read_text())
    assert set(listed) == {page.name for page in DOCS.glob("*.md")}


def test_the_reference_is_current_and_whole():
    pages = [page.read_text() for page in DOCS.glob("*.md")]
    for page in pages:
        assert reference.refreshed(page) == page, "run: make reference"
        assert reference.UNEXPLAINED not in page
    assert reference.unlisted_types(pages) == []


def test_a_stale_table_gets_the_types_keys_defaults_and_choices_and_keeps_its_words():
    head = "<!-- generated: AlarmRule -->\n\n| key | default | meaning |\n|---|---|---|\n"
    stale = """\
| `persistence`, `gone` | `7` | windows |
| `direction` | by the limits | `above` |
| `warning`, `critical` | `1` | limits |
| `hysteresis` | learned | margin |
| `also_gone` | | nothing |
"""
    assert reference.refreshed(head + stale).removeprefix(head).splitlines() == [
        "| `persistence` | `3` | windows |",
        "| `direction` | by the limits | `above`; also `below` |",
        "| `warning`, `critical` | | limits |",
        "| `hysteresis` | learned | margin |",
        f"| `feature` | required | {reference.UNEXPLAINED} |",
    ]


def test_the_architecture_has_the_layers_that_are_enforced():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    layers = project["tool"]["importlinter"]["contracts"][0]["layers"]
    rows = re.findall(r"^\| (`.*?) \|", (DOCS / "architecture.md").read_text(), re.MULTILINE)
    assert [re.findall(r"\w+", row) for row in rows] == [re.findall(r"\w+", row) for row in layers]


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
