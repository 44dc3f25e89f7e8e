"""Writes the demo's config."""

from importlib.resources import files
from pathlib import Path

import yaml

SECONDS_PER_WINDOW = 0.1  # a simulated life of 600 windows takes a minute


def write_plant(folder: Path, broker_port: int, web_port: int, *, paced: bool) -> Path:
    plant = yaml.safe_load(files(__package__).joinpath("plant.yaml").read_text("utf-8"))
    plant["state_dir"] = "state"
    plant["mqtt"] = {"host": "127.0.0.1", "port": broker_port, "protocol": "3.1.1"}
    plant["web"] = {"port": web_port}
    for asset in plant["assets"].values() if paced else ():
        asset["sources"][0]["pace"] = SECONDS_PER_WINDOW
    path = folder / "demo.yaml"
    path.write_text(yaml.safe_dump(plant, sort_keys=False), "utf-8")
    return path
