"""The sweep's own arithmetic and its runner. The relay's results are in the exhaustive test."""

import json

import numpy as np
import pytest

import phasorforge
from phasorforge.faults import draw_trials, load_system, presets
from phasorforge.sim.studies.rank.sweep import Workers
from phasorforge.sim.studies.relay.security import ERRORS, TrialBatch, judge, measure_security

SYSTEM = load_system("345kv")  # 50 Hz: a cycle is 0.02 s.
NEVER = np.inf


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("phasorforge.sim.studies.rank.sweep.cache_folder", lambda _: tmp_path)


@pytest.mark.parametrize(
    ("kind", "after_s", "alarmed", "errors"),
    [
        ("plain", 0.029, False, []),
        ("plain", 0.031, False, ["late_trips"]),
        ("evolving", 0.059, False, []),
        ("evolving", -0.001, False, ["false_trips"]),
        ("plain", NEVER, True, ["missed_trips", "false_alarms"]),
        ("swing", NEVER, False, []),
        ("swing", 0.5, False, ["false_trips"]),
        ("fuse-load", NEVER, True, []),
        ("fuse-load", 0.5, False, ["false_trips", "missed_alarms"]),
    ],
)
def test_how_a_trial_is_judged(kind, after_s, alarmed, errors):
    trials = draw_trials(kind, SYSTEM, 1)
    found = judge(trials, np.array([(trials[0].inception_s or 0) + after_s]), np.array([alarmed]))
    assert [error for error in ERRORS if found[error][0]] == errors


def sweep(events, **options):
    design, options = phasorforge.estimator("dft"), {"workers": Workers(1)} | options
    return measure_security(
        design, {"mine": SYSTEM}, events, 1, "float", kinds=["plain"], **options
    )


def test_a_longer_sweep_keeps_the_batches_that_it_has(monkeypatch):
    monkeypatch.setattr("phasorforge.sim.studies.relay.security._BATCH_TRIALS", 2)
    first, measured, measure = sweep(4), [], TrialBatch.measure
    monkeypatch.setattr(TrialBatch, "measure", lambda b, *a: measured.append(b) or measure(b, *a))
    longer = sweep(5)
    assert [(batch.first, batch.count) for batch in measured] == [(4, 1)]
    assert longer.results["cycles"][:4].tolist() == first.results["cycles"].tolist()
    assert longer.by("system")["mine"]["events"] == 5
    assert 0 < longer.by("kind")["plain"]["slowest_cycles"] < 1.5


def test_the_command_fails_on_a_false_trip_and_says_how_to_see_it(cli, monkeypatch):
    def tripping(trials, trip_s, alarmed):
        return judge(trials, np.where(np.arange(len(trials)) == 1, 0.31, trip_s), alarmed)

    words = [
        "security",
        "-e",
        "dft",
        "--layer",
        "float",
        "-j1",
        "--kind",
        "energise",
        "--system",
        "345kv",
        "--events",
        "2",
    ]
    assert cli(*words)[0] == 0
    monkeypatch.setattr("phasorforge.sim.studies.relay.security.judge", tripping)
    status, out, err = cli(*words, "--fresh")
    assert status == 1 and "tripped falsely in 1" in err
    assert "faults --kind energise --system 345kv --number 1 --seed 0" in out
    found = json.loads(cli(*words, "--json")[1])
    assert (found["events"], found["kinds"]["energise"]["false_trips"]) == (2, 1)
    assert [(one["error"], one["number"]) for one in found["failures"]] == [("false_trip", 1)]


@pytest.mark.exhaustive
def test_a_dask_cluster_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        there = sweep(3, workers=Workers(scheduler=cluster.scheduler_address))
    assert there.results["trip_s"].tolist() == sweep(3, fresh=True).results["trip_s"].tolist()


@pytest.mark.exhaustive
def test_the_relay_never_trips_or_alarms_falsely_and_is_seldom_late():
    systems = {name: load_system(name) for name in presets()}
    found = measure_security(phasorforge.estimator("mmse"), systems, 10_000, 4000).by("kind")
    errors = [found["all"][name] for name in ("false_trips", "false_alarms", "missed_alarms")]
    assert errors == [0, 0, 0]
    assert found["ct"]["late_trips"] + found["ct"]["missed_trips"] < 0.03 * found["ct"]["events"]
