"""Loads a config to run it: what one asset lacks is that asset's fault, and stops no other."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

from wearwatch.config.asset import AssetConfig
from wearwatch.config.document import Document
from wearwatch.config.load import Config, Fault, assemble, read_settings
from wearwatch.config.repairs import load_repairs
from wearwatch.config.retry import Retry
from wearwatch.config.settings import AssetSettings
from wearwatch.config.stand_ins import AbsentModel, AbsentSource
from wearwatch.core.errors import InputError, SettingError, SourceError
from wearwatch.core.window import Cursor
from wearwatch.monitor.plan import RUL
from wearwatch.sources.base import Source, Windows
from wearwatch.sources.registry import source_class

MODEL_KEYS = ("rul", "model")


def load_tolerantly(path: Path, *, whole_assets: bool = False) -> Config:
    """Raises InputError only for what is wrong in the file's own text.

    With `whole_assets`, a recording is not read while its asset lacks anything. So a run that is
    repeated once that is mended still finds all of it unread.
    """
    return _load(Document(path), {}, whole_assets)


def load_again(running: Config, document: Document) -> Config:
    """The same for a gateway that runs. A model that it holds outlasts a broken file."""
    return _load(document, running.assets, running.whole_assets)


def _load(document: Document, running: dict[str, AssetConfig], whole_assets: bool) -> Config:
    settings = read_settings(document, tolerant=True)
    assets, faults = {}, {}
    for name, asset in settings.assets.items():
        if fault := _absent_source(document, name, asset):
            faults[name] = fault
            continue
        with document.placing("assets", name):
            try:
                assets[name] = AssetConfig(name, asset)
            except (SettingError, OSError) as error:
                if asset.rul.model is None or getattr(error, "keys", MODEL_KEYS) != MODEL_KEYS:
                    raise
                assets[name], outcome = _without_model_file(name, asset, str(error), running)
                problem = document.error(("assets", name, *MODEL_KEYS), f"{outcome}: {error}")
                faults[name] = Fault(str(problem), partial(AssetConfig, name, asset))
        if whole_assets and name not in faults and (fault := _unreadable_beside_live(name, asset)):
            faults[name] = fault
        _check_before_reading(asset.sources, faults.get(name), whole_assets)
        # This holds up no recording, since a repair can also be applied late.
        attempt = partial(load_repairs, document, assets[name], settings.assets)
        if not (trial := Retry()).succeeds(attempt):
            problem_text = f"{trial.problem}. Until then, {name} is watched without these repairs"
            faults.setdefault(name, Fault(problem_text, attempt))
    if not assets:
        raise InputError(next(iter(faults.values())).problem)
    return replace(assemble(document, settings, assets), faults=faults, whole_assets=whole_assets)


def _absent_source(document: Document, name: str, asset: AssetSettings) -> Fault | None:
    for position, source in enumerate(asset.sources):
        if isinstance(source, AbsentSource):
            keys = ("assets", name, "sources", position, "type")
            problem = document.error(keys, f"the asset is not watched: {source.cause}")
            return Fault(str(problem), partial(source_class, source.type_name))
    return None


def _unreadable_beside_live(name: str, asset: AssetSettings) -> Fault | None:
    """A run that ends with the other assets' recordings would not wait for this one to fail."""
    first, *others = asset.sources
    for source in others if first.endless else ():
        if not (source.endless or (trial := Retry()).succeeds(source.check)):
            return Fault(f"{name}: {trial.problem}", source.check)
    return None


def _without_model_file(
    name: str, settings: AssetSettings, cause: str, running: dict[str, AssetConfig]
) -> tuple[AssetConfig, str]:
    asset = AssetConfig(name, settings, AbsentModel(cause))
    if (before := running.get(name)) and before.settings.rul.model:
        held = before.plan.prognosers[RUL]
        fits = (before.plan.units, before.plan.meanings) == (asset.plan.units, asset.plan.meanings)
        if fits and not isinstance(held, AbsentModel):
            return AssetConfig(name, settings, held), "the model that was loaded before runs on"
    return asset, "the asset is watched, but has no RUL"


def _check_before_reading(sources: list[Source[Any]], fault: Fault | None, whole: bool) -> None:
    # What a logger wrote is left to fail as it is read, since later rows or files may be good.
    checks: dict[int, list[Callable[[], object]]] = {
        position: [source.check]
        for position, source in enumerate(sources)
        if not (source.endless and source.as_recording())
    }
    if whole and not sources[0].endless:
        checks[0] = [own for own, *_ in checks.values()] + ([fault.attempt] if fault else [])
    for position, attempts in checks.items():
        _guard(sources[position], attempts)


def _guard(source: Source[Any], checks: list[Callable[[], object]]) -> None:
    """The checks run on the source's own thread, where a failure becomes its sensor alarms."""
    read, retry = source.windows, Retry(shortest_rest_s=0.0)

    def windows(cursor: Cursor | None, stop: Event) -> Windows:
        if not retry.succeeds(lambda: [check() for check in checks]):
            raise SourceError(retry.problem)
        checks.clear()
        yield from read(cursor, stop)

    # On the instance, since the source's class names its stored cursor.
    source.windows = windows  # type: ignore[method-assign]
