import os
import sys

import msgspec
import numpy as np
import pytest
from click.testing import CliRunner
from joblib import Parallel, delayed

from tests.support.cluster import Cluster
from tests.support.fleets import simulated_fleet, write_table
from tests.support.processes import free_port
from wearwatch.cli.main import wearwatch as commands
from wearwatch.core.errors import InputError
from wearwatch.training import cluster as backend
from wearwatch.training.cluster import on_cluster


def run(*arguments):
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def model_in(path):
    model = msgspec.json.decode(path.read_bytes())["model"]
    del model["provenance"]["created"]
    return model


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        running.add_workers()
        yield running


def test_the_model_and_its_scores_are_the_same_though_a_worker_is_killed(
    cluster, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # where no worker looks for the model
    table = write_table(simulated_fleet(5, rows=40), tmp_path / "histories.csv")
    train = ["train", table, "--method", "kernel_ridge", "--method", "exponential", "-o"]
    run(*train, "here.model")
    (doomed,) = cluster.add_workers(doomed=True)
    run(*train, "spread.model", "--scheduler", cluster.address)
    assert doomed.wait(60) == -9
    assert model_in(tmp_path / "spread.model") == model_in(tmp_path / "here.model")
    evaluate = ["evaluate", "here.model", table, "--json"]
    assert run(*evaluate, "--scheduler", cluster.address) == run(*evaluate)


def test_features_are_extracted_on_the_workers(cluster, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    for count in (12, 15):
        (folder := tmp_path / "rig" / f"run{count}").mkdir(parents=True)
        for number, size in enumerate(1 + np.linspace(0, 2, count) ** 2):
            np.save(folder / f"{number}.npy", size * rng.normal(size=256))
    train = ["train", tmp_path / "rig", "--channel", "x", "--interval", "1min", "--no-cache"]
    train += ["--sample-rate", "1kHz", "--method", "linear", "-o"]
    run(*train, tmp_path / "here.model")
    monkeypatch.delattr("wearwatch.training.data.windows.Extractor")
    run(*train, tmp_path / "spread.model", "--scheduler", cluster.address)
    assert model_in(tmp_path / "spread.model") == model_in(tmp_path / "here.model")

    (folder / "7.npy").write_bytes(b"\x93NUMPY")
    with pytest.raises(InputError, match=r"7\.npy"):
        run(*train, tmp_path / "spread.model", "--scheduler", cluster.address)


def test_a_worker_with_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(backend, "__version__", "0.0.1")
    with (
        pytest.raises(InputError, match=r"worker tcp://.* Install 0\.0\.1"),
        on_cluster(cluster.address),
    ):
        pass


def test_a_missing_scheduler_or_extra_is_named(monkeypatch):
    monkeypatch.setattr(backend, "CONNECT_WAIT_S", 0.2)
    for address in (f"tcp://127.0.0.1:{free_port()}", "tcp://127.0.0.1:port", ""):
        with pytest.raises(InputError, match="dask scheduler"), on_cluster(address):
            pass
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="'dask' extra"), on_cluster(address):
        pass


def test_losing_the_scheduler_ends_the_work_with_the_cause(tmp_path):
    with Cluster(tmp_path) as cluster:
        (worker,) = cluster.add_workers()
        with pytest.raises(InputError, match="was lost"), on_cluster(cluster.address):
            assert Parallel(-1)([delayed(os.getpid)()]) == [worker.pid]
            Parallel(-1)([delayed(os.kill)(cluster.scheduler.pid, 9)])
