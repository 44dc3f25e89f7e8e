"""`wearwatch report`: one self-contained HTML page, to attach to a work order."""

import logging
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import click

from wearwatch.cli.arguments import config_argument
from wearwatch.config.load import Config, load_config
from wearwatch.config.tolerant import load_tolerantly
from wearwatch.core.errors import InputError, require_name
from wearwatch.daemon.captured import latest_spectra
from wearwatch.diagnosis.spectra import Spectra
from wearwatch.status.summary import summarise
from wearwatch.store.database import Store
from wearwatch.store.reader import StoreReader
from wearwatch.trials.replay import replay_into
from wearwatch.web.detail import Detail
from wearwatch.web.pages import report_page


@click.command()
@config_argument
@click.option(
    "--asset", "names", metavar="NAME", multiple=True, help="Only this asset; may be repeated."
)
@click.option("--replay", is_flag=True, help="Replay the recordings; leave the stored state alone.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The .html file to write.",
)
def report(config_path: Path, names: tuple[str, ...], replay: bool, output: Path) -> None:
    """Write one self-contained HTML page: condition, forecast, trends, spectra and events."""
    config = (
        load_config(config_path, check_sources=True) if replay else load_tolerantly(config_path)
    )
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: a report is an HTML page. End the name with .html")
    if not output.parent.is_dir():
        raise InputError(f"{output}: there is no folder {output.parent}. Make it first")
    for name in names:
        require_name("asset", name, config.assets)
    shown = replace(config, assets={name: config.assets[name] for name in names or config.assets})
    output.write_text(_replayed(config, shown) if replay else _stored(shown), encoding="utf-8")


def _stored(config: Config) -> str:
    spectra = {name: latest_spectra(config, name) for name in config.assets}
    return _page(config, spectra, replayed=False)


def _replayed(config: Config, shown: Config) -> str:
    """The assets that are alike are replayed too, for what their repairs teach."""
    groups = {asset.settings.alike for asset in shown.assets.values()} - {None}
    teachers = {n: a for n, a in config.assets.items() if a.repairs and a.settings.alike in groups}
    logging.getLogger("wearwatch").setLevel(logging.WARNING)  # the events are in the report
    with tempfile.TemporaryDirectory() as folder:
        config = replace(config, state_dir=Path(folder), assets=shown.assets | teachers)
        with closing(Store(config.state_dir, config.storage)) as store:
            spectra = replay_into(config, store)
        return _page(replace(config, assets=shown.assets), spectra, replayed=True)


def _page(config: Config, spectra: dict[str, dict[str, Spectra]], *, replayed: bool) -> str:
    now_s = time.time()
    with StoreReader(config.state_dir) as reader:
        summary = summarise(reader, now_s)
        summary.assets = [asset for asset in summary.assets if asset.name in config.assets]
        if not summary.assets:
            raise InputError(
                f"{config.state_dir} holds nothing about {', '.join(config.assets)}. "
                "Start or reload the daemon with this config, or add --replay"
            )
        infos = {info.name: info for info in reader.assets()}
        details = [
            Detail.read(reader, infos[asset.name], spectra.get(asset.name, {}), now_s)
            for asset in summary.assets
        ]
    return report_page(summary, details, replayed=replayed)
