"""The source that docs/sensors.md shows, found through a real entry point."""

import os
import re
import tomllib

import pytest

from tests.support.broker import Broker
from tests.support.processes import wearwatch
from tests.support.recordings import CHECKOUT

PAGE = (CHECKOUT / "docs/sensors.md").read_text()


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The files that pip would write for the page's package."""
    project = tomllib.loads(block("toml"))["project"]
    (metadata := tmp_path / "site" / "wearwatch_gauge-1.0.dist-info").mkdir(parents=True)
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    (metadata / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n{name} = {target}\n"
            for group, points in project["entry-points"].items()
            for name, target in points.items()
        )
    )
    (metadata.parent / "wearwatch_gauge.py").write_text(block("python"))
    monkeypatch.setenv("PYTHONPATH", str(metadata.parent), prepend=os.pathsep)


def test_it_is_short_and_uses_only_the_public_api():
    assert len(block("python").splitlines()) <= 32
    assert set(re.findall(r"(?:from|import) (wearwatch\S*)", block("python"))) == {"wearwatch.api"}


def test_it_is_checked_read_and_explained_like_a_built_in_source(installed, tmp_path):
    config = tmp_path / "config.yaml"
    with Broker(tmp_path) as broker:
        config.write_text(f"""
            mqtt: {{host: 127.0.0.1, port: {broker.port}}}
            assets:
              tank:
                sources:
                  - type: gauge
                    channels:
                      level: {{kind: value, file: level.txt, unit: m, scale: 0.01}}
        """)
        assert "Check the program" in wearwatch("check", "--probe", config, status=2).stdout
        (tmp_path / "level.txt").write_text("250\n")
        assert "tank level: 2.5 m" in wearwatch("check", "--probe", config).stdout
    config.write_text(config.read_text().replace("file:", "files:"))
    assert "Did you mean 'file'?" in wearwatch("check", config, status=2).stderr
