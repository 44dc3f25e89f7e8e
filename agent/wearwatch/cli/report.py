"""`wearwatch report`: one self-contained HTML page, to attach to a work order."""

import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from wearwatch.config.load import load_config
from wearwatch.core.errors import InputError, suggest
from wearwatch.daemon.captured import latest_spectra
from wearwatch.daemon.replay import replay_into
from wearwatch.diagnosis.spectra import Spectra
from wearwatch.store.database import Store
from wearwatch.store.reader import StoreReader
from wearwatch.web.detail import Detail
from wearwatch.web.pages import report_page
from wearwatch.web.summary import summarise


@click.command()
@click.argument("config_path", metavar="CONFIG", type=click.Path(path_type=Path))
@click.option("--asset", metavar="NAME", help="Only this asset.  [default: all]")
@click.option("--replay", is_flag=True, help="Replay the recordings; leave the stored state alone.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True),
    help="The HTML file to write, or - for standard output.",
)
def report(config_path: Path, asset: str | None, replay: bool, output: str) -> None:
    """Write one self-contained HTML page: condition, forecast, trends, spectra and events."""
    config = load_config(config_path, check_sources=replay)
    if output != "-" and Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: a report is an HTML page. End the name with .html")
    if asset is not None:
        if asset not in config.assets:
            raise InputError(
                f"{config_path} has no asset '{asset}'. {suggest(asset, config.assets)}"
            )
        config = replace(config, assets={asset: config.assets[asset]})
    if replay:
        with tempfile.TemporaryDirectory() as folder:
            with closing(Store(Path(folder), config.storage)) as store:
                spectra = replay_into(config, store)
            page = _page(
                Path(folder), list(config.assets), lambda name: spectra.get(name, {}), True
            )
    else:
        page = _page(config.state_dir, list(config.assets), partial(latest_spectra, config), False)
    with click.open_file(output, "wb") as file:
        file.write(page.encode())


def _page(
    state_dir: Path,
    names: list[str],
    spectra_of: Callable[[str], Mapping[str, Spectra]],
    replayed: bool,
) -> str:
    now_s = time.time()
    with StoreReader(state_dir) as reader:
        summary = summarise(reader, now_s)
        summary.assets = [asset for asset in summary.assets if asset.name in names]
        if not summary.assets:
            raise InputError(
                f"{state_dir} holds nothing about {', '.join(names)}. "
                "Start `wearwatch run` with this config first, or add --replay"
            )
        infos = {info.name: info for info in reader.assets()}
        details = [
            Detail.read(reader, infos[asset.name], spectra_of(asset.name), now_s)
            for asset in summary.assets
        ]
    return report_page(summary, details, replayed=replayed)
