"""From a gateway's closed lives to the paths that a forecast can follow."""

import hashlib
from collections.abc import Sequence

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.base import Experience, KnownLife
from wearwatch.forecast.estimation.scale import Scale
from wearwatch.forecast.experience.paths import Path, despiked
from wearwatch.forecast.experience.similarity import KnownPaths
from wearwatch.forecast.experience.threshold import Threshold
from wearwatch.forecast.indicator.signs import FEWEST_ROWS, failure_row
from wearwatch.forecast.settings import Direction

MOST_LIVES = 24  # of each outcome: the latest
_MOST_READINGS = 200
_LEAST_WORN = 0.5  # a failure with less of the way gone had some other cause
_LARGEST_PROGRESS = 10.0


def experience_of(
    lives: Sequence[KnownLife], fails_at: float, direction: Direction | None
) -> Experience | None:
    """None until some life has worn out."""
    usable = []
    for life in lives:
        ages, rows = readings_of(life)
        if (known := np.isfinite(rows[:, 0])).sum() >= FEWEST_ROWS:
            ages, rows = ages[known], rows[known]
            end = failure_row(rows) + 1 if life.failed else None
            usable.append((ages[:end], rows[:end, 0], life.failed))
    if not usable:
        return None
    new = np.median([np.median(values[:3]) for _, values, _ in usable])
    scale = Scale.between(float(new), fails_at, direction)
    paths, censored = [], []
    for ages, values, failed in usable:
        progress = (values - scale.new) / scale.distance
        path = _worn_out(ages, progress.clip(-_LARGEST_PROGRESS, _LARGEST_PROGRESS), failed)
        if path is None:
            censored.append(float(ages[-1]))
        elif len(path.ages) >= FEWEST_ROWS:
            paths.append(path)
    return known_paths(paths, censored, scale) if paths else None


def known_paths(
    paths: list[Path], censored: list[float], scale: Scale, threshold: Threshold | None = None
) -> Experience:
    paths, censored = [*map(thinned, paths[-MOST_LIVES:])], censored[-MOST_LIVES:]
    numbers = np.concatenate([*(column for path in paths for column in path), censored])
    digest = hashlib.sha256(numbers.tobytes()).hexdigest()[:12]
    return Experience(KnownPaths(paths, censored, threshold), scale, digest)


def readings_of(life: KnownLife) -> tuple[Array, Array]:
    """The ages, and one row for each, with NaN for what is missing."""
    ages, first = np.unique(np.array(life.ages, dtype=np.float64), return_index=True)
    rows = np.column_stack([np.array(life.values, dtype=np.float64)])[first[ages >= 0]]
    return ages[ages >= 0], np.where(np.isfinite(rows), rows, np.nan)


def thinned(path: Path) -> Path:
    stride = -(-len(path.ages) // _MOST_READINGS)
    return Path(*(column[(len(column) - 1) % stride :: stride] for column in path))


def _worn_out(ages: Array, progress: Array, failed: bool) -> Path | None:
    """The life up to where it reached the level for good, or failed on the way. Else None."""
    progress = despiked(progress, keep_last=failed)
    beyond = progress >= 1
    lasting = np.flatnonzero(beyond & np.append(beyond[1:], True) & np.append(beyond[2:], [1, 1]))
    if len(lasting):
        if not (row := lasting[0]):
            return Path(ages[:1], progress[:1])  # it began as failed
        end = np.interp(1, progress[row - 1 : row + 1], ages[row - 1 : row + 1])
        return Path(np.append(ages[:row], end), np.append(progress[:row], 1))
    reached = float(progress[-3:].max())
    return Path(ages, progress / min(reached, 1)) if failed and reached >= _LEAST_WORN else None
