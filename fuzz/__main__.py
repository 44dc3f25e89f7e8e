"""Fuzz one parser with atheris (pip install atheris), under a cap on time and memory.

python -m fuzz table --seconds 120

An input that raises, hangs or takes too much memory is saved, and its path is printed. Give that
path as --replay to see the traceback, and make the case a test beside the parser's others.
"""

import argparse
import importlib
import logging
import os
import random
import re
import resource
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import atheris

TARGETS = ("table", "mat", "wav", "payload", "model")
MEMORY_MB, SECONDS_AN_INPUT, LONGEST_INPUT = 1024, 10, 4096


def mutate(words, data, longest, seed):
    """Half the time, a word takes the place of one token or of all like it, as bytes seldom do."""
    chance = random.Random(seed)
    parts = re.split(rb'([,;\t\n"\[\]{}])', data[1:])
    if chance.random() < 0.5:
        return atheris.Mutate(data, longest)
    at = 2 * chance.randrange(len(parts) // 2 + 1)
    word = chance.choice(words).encode()
    stride = chance.choice([len(parts), len(parts), 4, 6, 10])
    for each in range(at, len(parts), stride):
        parts[each] = chance.choice([word, word, parts[each] + word])
    return (data[:1] + b"".join(parts))[:longest]


def main():
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__.partition("\n")[0])
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one saved input")
    scratch = Path(tempfile.gettempdir(), "wearwatch-fuzz")
    parser.add_argument("--folder", type=Path, default=scratch, help="for the corpus and findings")
    options = parser.parse_args()

    os.nice(15)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    resource.setrlimit(resource.RLIMIT_AS, (4 * MEMORY_MB << 20,) * 2)
    with atheris.instrument_imports(include=["wearwatch"]):
        target = importlib.import_module(f"fuzz.{options.target}")
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)  # NumPy's would reach the user's terminal
    if options.replay:
        target.check(options.replay.read_bytes())
        return
    corpus = options.folder / options.target
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    dictionary = corpus.with_suffix(".dict")
    words = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in target.WORDS)
    dictionary.write_text("".join(f'"{word}"\n' for word in words if word))
    flags = {
        "max_total_time": options.seconds,
        "seed": options.seed,
        "rss_limit_mb": MEMORY_MB,
        "timeout": SECONDS_AN_INPUT,
        "max_len": LONGEST_INPUT,
        "len_control": 0,
        "dict": dictionary,
        "artifact_prefix": f"{corpus}-",
    }
    arguments = [sys.argv[0], str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, target.check, custom_mutator=partial(mutate, target.WORDS))
    atheris.Fuzz()


main()
