"""Finds the lives that several files repeat, as each export repeats the earlier ones.

Counted twice, a life would be its own held-out unit, and the intervals would come out too narrow.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearwatch.training.data.histories import Life

AGE_DECIMALS = 3
SAME_WITHIN = 1e-5  # a spreadsheet may have rounded one copy

log = logging.getLogger(__name__)


def without_copies(files: Sequence[Sequence[Life]]) -> list[list[Life]]:
    """Each file's lives, with a repeated one left only where it is most complete.

    A copy has the same name, and may have grown or been thinned; or another name and the same
    length. Either way it has the same readings at the same ages.
    """
    kept: dict[tuple[int, str], Life] = {}
    places: dict[str | float, list[tuple[int, str]]] = {}  # by name, and by length
    for file, lives in enumerate(files):
        for life in lives:
            keys, place = (life.name, round(life.length, AGE_DECIMALS)), (file, life.name)
            others = (at for key in keys for at in places.get(key, ()) if at[0] != file)
            twin = next((at for at in others if at in kept and _agree(kept[at], life)), None)
            if twin and _completeness(kept[twin]) >= _completeness(life):
                kept[twin] = _with_outcome(kept[twin], earlier=kept[twin], later=life)
                continue
            kept[place] = _with_outcome(life, earlier=kept.pop(twin), later=life) if twin else life
            for key in keys:
                places.setdefault(key, []).append(place)
    if repeats := sum(map(len, files)) - len(kept):
        log.info("lives that the files repeat count once: %d left out", repeats)
    result: list[list[Life]] = [[] for _ in files]
    for (file, _), life in kept.items():
        result[file].append(life)
    return result


def _completeness(life: Life) -> tuple[float, int]:
    return round(life.length, AGE_DECIMALS), len(life.ages)


def _with_outcome(life: Life, *, earlier: Life, later: Life) -> Life:
    """Two outcomes at one age mean that it was closed, or corrected, between the exports."""
    if earlier.failed == later.failed or _completeness(earlier)[0] != _completeness(later)[0]:
        return life
    outcome = "failed" if later.failed else "not failed"
    log.warning("the files differ on '%s': it counts as %s, as the later says", life.name, outcome)
    return replace(life, failed=later.failed)


def _agree(one: Life, other: Life) -> bool:
    ages = [life.ages.round(AGE_DECIMALS) for life in (one, other)]
    _, here, there = np.intersect1d(ages[0], ages[1], return_indices=True)
    end = min(ages[0][-1], ages[1][-1])
    overlap = min(len(np.unique(each[each <= end])) for each in ages)
    mine, theirs = one.rows[here], other.rows[there]
    known = ~(np.isnan(mine) | np.isnan(theirs))
    return bool(
        2 * len(here) > overlap
        and known.any()
        and np.allclose(mine[known], theirs[known], rtol=SAME_WITHIN, atol=0)
    )
