"""Every config and command in the manual works as printed."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.processes import WEARWATCH
from tests.support.recordings import CHECKOUT
from wearwatch.config.load import load_config

PAGES = sorted([CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md"), *CHECKOUT.glob("models/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pages_with("yaml")
def test_its_configs_are_valid(page, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(CHECKOUT / "tests/support/devices/spi")
    for text in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(text)
        assert load_config(tmp_path / "example.yaml", check_sources=True).assets


@pages_with("sh")
def test_its_commands_run_in_order(page, tmp_path):
    for folder in ("config", "examples"):
        (tmp_path / folder).mkdir()
        for file in (CHECKOUT / folder).glob("*.*"):
            (tmp_path / folder / file.name).write_bytes(file.read_bytes())
    path = f"{Path(WEARWATCH).parent}{os.pathsep}{os.environ['PATH']}"
    for script in blocks(page, "sh"):
        command = ["bash", "-ec", script]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, f"{script}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
