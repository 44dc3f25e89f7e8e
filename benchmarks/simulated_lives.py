"""The forecasts' coverage and quietness on simulated lives. `benchmarks.forecasts` prints them."""

import numpy as np

from benchmarks.rows import print_table
from tests.support import wear

SIMULATION_SEED = 2005  # not one that the defaults were chosen on
HEALTHY_NOISES = {
    "white": (0.0, None),
    "heavy tails": (0.0, 3),
    "correlation 0.9": (0.9, None),
    "correlation 0.99": (0.99, None),
    "correlation 0.9, heavy tails": (0.9, 3),
}


def simulated_scores(make_life, lives, **settings):
    """At six ages in the last 60% of each life: the share given, coverage, and median error."""
    rng = np.random.default_rng(SIMULATION_SEED)
    bounds, truths = [], []
    for _ in range(lives):
        values = make_life(rng)
        windows = (len(values) * (np.arange(4, 10) + rng.uniform()) / 10).astype(int).tolist()
        bounds.append(wear.spot_checks(values, windows, **settings))
        truths.append(len(values) - np.array(windows))
    bounds, truths = np.concatenate(bounds), np.concatenate(truths)
    held = wear.holds(bounds, truths)
    return len(held) / len(truths), held.mean(), np.nanmedian(np.abs(bounds[:, 1] / truths - 1))


def model_rows(lives=100):
    for windows, sigma, onset in [
        (50, 0.05, 0), (50, 0.2, 0), (200, 0.02, 0), (200, 0.1, 0), (200, 0.3, 0),
        (2000, 0.05, 0), (2000, 0.2, 0), (300, 0.05, 0.4), (300, 0.15, 0.4),
    ]:  # fmt: skip

        def life(rng, shape=(windows, sigma, onset)):
            return wear.gebraeel(rng, *shape)

        choices = ({}, {"method": "exponential"}, {"method": "exponential", "asymptote": 0.0})
        coverages = (simulated_scores(life, lives, **settings)[1] for settings in choices)
        yield windows, sigma, f"{onset:.0%}", *(f"{coverage:.0%}" for coverage in coverages)


def trend_rows(lives=40):
    for name, trend in wear.TRENDS.items():
        cells = []
        for correlation in (0.0, 0.8):

            def life(rng, trend=trend, correlation=correlation):
                windows, sigma = int(50 * 30 ** rng.uniform()), 0.005 * 10 ** rng.uniform()
                noise = sigma * wear.correlated(rng, windows, correlation)
                return trend(np.arange(windows) / windows, rng) + noise

            cells += [f"{score:.0%}" for score in simulated_scores(life, lives)]
        yield name, *cells


def healthy_rows():
    for name, noise in HEALTHY_NOISES.items():
        values = wear.correlated(np.random.default_rng(SIMULATION_SEED), 100_000, *noise)
        lives = (wear.follow((sigma * values).tolist()) for sigma in (0.02, 0.05, 0.1))
        yield name, *(sum(p.phase in ("degrading", "failed") for p in life) for life in lives)


def print_simulated():
    print_table(
        "Coverage on lives that follow the exponential model (target 85 to 95%)",
        ("windows", "σ", "healthy at first", "auto", "exponential", "with its asymptote"),
        model_rows(),
    )
    columns = ("given", "coverage", "median error")
    print_table(
        "Other simulated lives, default method",
        ("trend", *(f"{noise}: {name}" for noise in ("white", "correlated") for name in columns)),
        trend_rows(),
    )
    print_table(
        "Of 100,000 healthy windows, those called degrading or failed, by size of the noise",
        ("noise", "2% of the way to failure", "5%", "10%"),
        healthy_rows(),
    )
