"""`wearwatch check`: is this config right, and does what it names answer?"""

import sys
from pathlib import Path

import click

from wearwatch.cli.arguments import config_argument
from wearwatch.config.describe import describe_asset
from wearwatch.config.load import Config, load_config
from wearwatch.core.errors import InputError
from wearwatch.mqtt.probe import probe_broker
from wearwatch.trials.probe import probe_asset
from wearwatch.web.server import import_server

UNWATCHED = 3  # the exit status of a config that can run, and leaves an asset unjudged


@click.command()
@config_argument
@click.option("--probe", is_flag=True, help="Also read each source once, and try the broker.")
@click.option(
    "--timeout",
    "timeout_s",
    type=click.FloatRange(min=0, min_open=True),
    default=15.0,
    show_default=True,
    help="Seconds that --probe waits for a source.",
)
@click.option("--features", is_flag=True, help="List every feature that a rule can name.")
def check(config_path: Path, probe: bool, timeout_s: float, features: bool) -> None:
    """Validate CONFIG, with its recordings and models. It needs no hardware and no broker."""
    config = load_config(config_path, check_sources=True, warn=False)
    if config.web:
        import_server()
    for name, asset in config.assets.items():
        click.echo("\n  ".join([name, *describe_asset(asset)]))
        for feature, unit in asset.plan.units.items() if features else ():
            click.echo(f"  feature {feature} [{unit}]" if unit else f"  feature {feature}")
    for problem in config.unwatched:
        click.echo(f"error: {problem}", err=True)
    if probe and (problems := _probe(config, timeout_s)):
        raise InputError(f"{config_path} is valid, but these do not work: {'; '.join(problems)}")
    if config.unwatched:
        sys.exit(UNWATCHED)
    click.echo(f"{config_path} is valid.")


def _probe(config: Config, timeout_s: float) -> list[str]:
    problems = []

    def report(what: str, good: bool, text: str) -> None:
        click.echo(f"{'ok' if good else 'FAILED':6} {what}: {text}")
        if not good:
            problems.append(what)

    for name, asset in config.assets.items():
        for channel, good, text in probe_asset(asset, timeout_s):
            report(f"{name} {channel}", good, text)
    report("the broker", *probe_broker(config.mqtt, config.gateway))
    if config.sparkplug and (broker := config.sparkplug.broker):
        report("the Sparkplug broker", *probe_broker(broker, config.gateway))
    return problems
