"""`evaluate` says when its figures may mislead, and only then."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from tests.support.fleets import cut, simulated_fleet, trained
from wearwatch.models.file import write_model
from wearwatch.models.model import Input
from wearwatch.training.data.marks import bears_a_mark
from wearwatch.training.evaluate.evaluation import evaluate_fleet
from wearwatch.training.evaluate.report import report

SEEN, NEW = simulated_fleet(8), simulated_fleet(4, seed=1)  # they share names


@pytest.fixture
def warned(tmp_path):
    def warnings(lives, truths=None, model=None, **fleet):
        write_model(model or trained("kernel_ridge"), tmp_path / "model")
        fleet = replace(SEEN, lives=lives, **fleet)
        result, _ = evaluate_fleet(tmp_path / "model", fleet, truths, 0.9, (1, 10), 1)
        return " ".join(result.warnings)

    return warnings


def as_released(model):
    provenance = msgspec.structs.replace(model.provenance, marks=[])
    return msgspec.structs.replace(model, provenance=provenance)


def test_new_whole_lives_under_the_same_names_give_no_warning(warned):
    assert warned(NEW.lives) == warned(NEW.lives, model=as_released(trained("kernel_ridge"))) == ""


@pytest.mark.parametrize(
    "copied",
    [
        lambda life: life,
        lambda life: cut(life, 0.2),
        lambda life: replace(life, rows=life.rows.round(2)),
        lambda life: replace(life, ages=life.ages[::2], rows=life.rows[::2]),
    ],
    ids=["whole", "cut", "rounded", "thinned"],
)
def test_a_training_unit_is_known_among_others_under_another_name(warned, copied):
    lives = [*NEW.lives, replace(copied(SEEN.lives[2]), name="spare")]
    assert "trained on 1 of 5 units (spare)" in warned(lives, truths=[0] * 5, sources=["other"])


def test_it_is_known_in_other_units_and_columns(warned):
    life = SEEN.lives[0]
    rows = (life.rows * [1, 1.8, 1, 1] + [0, 32, 0, 0])[:, ::-1]
    inputs = dict(reversed((SEEN.inputs | {"heat.mean": Input("°F")}).items()))
    assert "trained on 1 of 1" in warned([replace(life, rows=rows)], inputs=inputs)


def test_a_released_model_knows_its_data_by_checksum_or_by_its_extremes(warned):
    model = as_released(trained("kernel_ridge"))
    assert "trained on this data" in warned(SEEN.lives, model=model)
    mixed = [*SEEN.lives[:5], replace(NEW.lives[0], name="new")]
    assert "probably trained" in warned(mixed, model=model, sources=["other"])


@pytest.mark.parametrize("method", ["kernel_ridge", "similarity", "age"])
def test_lives_that_were_cut_short_need_their_truth(warned, method):
    model, early = trained(method), [cut(life, 0.6) for life in NEW.lives]
    assert "4 of 4 units (u1, u2, u3, u4) look cut short" in warned(early, model=model)
    assert "1 of 4 units (u1) look" in warned([early[0], *NEW.lives[1:]], model=model)
    assert warned(early, truths=[30] * 4, model=model) == warned(NEW.lives, model=model) == ""


def test_a_failure_mode_that_hardly_moves_the_indicator_is_not_cut_short(warned):
    model = trained("kernel_ridge", units=20, modes=2)
    assert warned(simulated_fleet(10, seed=1, modes=2).lives, model=model) == ""


def test_the_report_opens_with_the_warnings_as_text(tmp_path):
    write_model(model := trained("kernel_ridge"), tmp_path / "model")
    fleet = replace(SEEN, lives=[cut(SEEN.lives[0], 0.5, name="<b>")])
    page = report(model, *evaluate_fleet(tmp_path / "model", fleet, None, 0.9, (1, 10), 1))
    opening = page[: page.index("<table")]
    assert "trained on 1 of 1 units (&lt;b&gt;)" in opening and "cut short" in opening


def test_units_that_read_alike_while_nothing_moves_are_not_taken_for_each_other():
    level = np.array([np.arange(20.0), np.zeros(20)])
    assert not bears_a_mark(level, [level])
