"""The fuzzers' own checks, on their seeds and on each input with which they found a fault."""

import importlib

import pytest

FINDINGS = {
    "a time that overflows in its unit": ("table", b"\0t (d),x\n-1e308,1\n-1e308,2\n"),
}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("target", ["table", "mat", "wav", "payload", "model"])
def test_the_seeds_pass(target):
    harness = importlib.import_module(f"fuzz.{target}")
    for seed in list(harness.seeds())[:12]:
        harness.check(seed)


@pytest.mark.parametrize(("target", "data"), FINDINGS.values(), ids=FINDINGS)
def test_a_finding_stays_fixed(target, data):
    importlib.import_module(f"fuzz.{target}").check(data)
