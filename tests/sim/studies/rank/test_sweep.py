import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from phasorforge import Design, InputError
from phasorforge.sim.studies.rank import sweep
from phasorforge.sim.studies.rank.simulated import Stress
from phasorforge.sim.studies.rank.sweep import Sweep, Workers

BATCHES = Stress(300, seed=5).batches()
MINE = "from phasorforge.model.estimators.mimic import Mimic\nclass Mine(Mimic): pass\n"


def results(design, workers, fresh=False):
    work = Sweep([design], "float")
    work.run(BATCHES, workers, fresh)
    return work.results(BATCHES, design.name)


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return Design.of(f"{tmp_path}/mine.py:Mine", tau_cycles=3)


@pytest.fixture
def measured(monkeypatch):
    """The batches that this process measures."""
    seen, real = [], sweep._measure
    monkeypatch.setattr(sweep, "_measure", lambda task: seen.append(task.batch) or real(task))
    return seen


def test_processes_give_the_same_results_with_a_users_estimator(mine):
    np.testing.assert_equal(results(mine, Workers(2)), results(mine, Workers(1), fresh=True))


def test_a_dask_cluster_gives_the_same_results(mine):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    sweep._fingerprint.cache_clear()  # The workers read the sources as they are now.
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster:
        remote = results(mine, Workers(scheduler=cluster.scheduler_address))
    np.testing.assert_equal(remote, results(mine, Workers(1), fresh=True))


def test_only_lost_or_damaged_batches_are_measured_again(kept, measured):
    whole = results(Design.of("dft"), Workers(1))
    lost, damaged, _ = kept.iterdir()
    lost.unlink()
    damaged.write_bytes(damaged.read_bytes()[:500])
    np.testing.assert_equal(results(Design.of("dft"), Workers(1)), whole)
    assert len(measured) == 3 + 2


def test_a_changed_option_or_source_is_measured_again(mine, tmp_path, measured):
    results(mine, Workers(1))
    results(mine.with_options(tau_cycles=1), Workers(1))
    (tmp_path / "mine.py").write_text(MINE + "# Edited.\n")
    results(Design.of(f"{tmp_path}/mine.py:Mine", tau_cycles=3), Workers(1))
    assert len(measured) == 9


@pytest.mark.exhaustive
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_command_resumes_with_the_same_result(tmp_path, kept, how):
    command = [sys.executable, "-m", "phasorforge", "rank", "faults", "-e", "dft", "--json"]
    options = {"env": os.environ | {"PHASORFORGE_CACHE": str(kept.parent)}, "cwd": tmp_path}
    # Tests that a shell runs in the background ignore SIGINT, and the command would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    first = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)
    signal.signal(signal.SIGINT, inherited)
    while first.poll() is None and len(list(kept.glob("[!.]*.npz"))) < 2:
        time.sleep(0.02)
    first.send_signal(how)
    # The pipe closes only when the workers have gone too.
    assert "Traceback" not in first.communicate(timeout=120)[1]
    assert first.returncode != 0
    resumed, fresh = (
        subprocess.run([*command, *more], capture_output=True, text=True, check=True, **options)
        for more in ([], ["--fresh"])
    )
    assert "of 10 batches were already done" in resumed.stderr
    assert resumed.stdout == fresh.stdout


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    monkeypatch.setattr(sweep, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours, pytest.raises(InputError, match="no Dask scheduler answers"):
        ours.bind(("127.0.0.1", 0))
        results(Design.of("dft"), Workers(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}"))


@pytest.fixture
def dask_process():
    """dask_process("scheduler" or "worker", ...) starts one, on this machine's loopback only."""
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    started = []

    def start(kind, *words, **options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *words]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started.append(subprocess.Popen(command, **quiet, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("failure", "line"),
    [
        ("worker", "has lost its workers; run this again"),
        ("scheduler", "was lost; run this again"),
        ("version", "a worker has another version of phasorforge"),
    ],
)
def test_a_failing_cluster_gets_one_line_and_the_sweep_resumes(
    dask_process, project, tmp_path, kept, failure, line
):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    scheduler = dask_process("scheduler", "--port", str(port))
    alone = [address, "--no-nanny", "--nthreads", "1"]
    worker = dask_process("worker", *alone)
    command = [sys.executable, "-m", "phasorforge", "rank", "faults", "-e", "dft", "--json"]
    options = {"env": os.environ | {"PHASORFORGE_CACHE": str(kept.parent)}, "cwd": tmp_path}
    while not is_open(port) and scheduler.poll() is None:
        time.sleep(0.1)
    first = subprocess.Popen(
        [*command, "--scheduler", address], stderr=subprocess.PIPE, text=True, **options
    )
    while first.poll() is None and not list(kept.glob("[!.]*.npz")):
        time.sleep(0.02)
    if failure == "version":  # It joins late, while the first worker is held still.
        other = tmp_path / "other" / "phasorforge"
        worker.send_signal(signal.SIGSTOP)
        shutil.copytree(project, other, ignore=shutil.ignore_patterns(".*", "build", "out"))
        (other / "model" / "newer.py").write_text("# A file that this version lacks.\n")
        dask_process("worker", *alone, env=os.environ | {"PYTHONPATH": str(other.parent)})
    else:
        {"worker": worker, "scheduler": scheduler}[failure].kill()
    err = first.communicate(timeout=300)[1]
    assert first.returncode == 2 and line in err.splitlines()[-1] and "Traceback" not in err
    resumed = subprocess.run([*command, "-j", "1"], capture_output=True, text=True, **options)
    assert resumed.returncode == 0 and "batches were already done" in resumed.stderr
