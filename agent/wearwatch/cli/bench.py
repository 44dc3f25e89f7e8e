"""`wearwatch bench`: how much of this machine a window costs."""

import logging
import platform

import click

from wearwatch.core.window import MAX_WINDOW_SAMPLES
from wearwatch.trials.bench import measure

SHARE_OF_A_CORE = 0.3


@click.command()
@click.option(
    "--samples",
    type=click.IntRange(2, MAX_WINDOW_SAMPLES),
    default=2560,
    show_default=True,
    help="In each channel of a window.",
)
@click.option(
    "--sample-rate",
    "sample_rate_hz",
    type=click.FloatRange(min=600),
    default=25_600.0,
    show_default=True,
    help="In Hz.",
)
@click.option(
    "--windows", type=click.IntRange(min=1), default=300, show_default=True, help="To time."
)
def bench(samples: int, sample_rate_hz: float, windows: int) -> None:
    """Measure the CPU time from a window's samples to its commit, without sensor or broker."""
    logging.getLogger("wearwatch").setLevel(logging.WARNING)
    capacity = f"windows a second in {SHARE_OF_A_CORE:.0%} of a core"
    click.echo(
        f"{platform.machine()}, Python {platform.python_version()}; "
        f"two channels of {samples:,} samples and a temperature"
    )
    click.echo(f"{'workload':30} {'ms a window':>12} {capacity:>36}")
    for workload, cpu_s in measure(samples, sample_rate_hz, windows):
        click.echo(f"{workload:30} {cpu_s * 1e3:12.2f} {SHARE_OF_A_CORE / cpu_s:36,.1f}")
