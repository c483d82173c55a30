"""A user's element, from examples/inverse_time.py, against the IEC curves' own formula."""

import json

import numpy as np
import pytest

import phasorforge
from phasorforge import InputError
from phasorforge.faults import CHANNELS, UNITS
from phasorforge.hdl.board.protocol import row_fields
from phasorforge.records import write_comtrade
from phasorforge.relay import LogicElement, Scheme, Settings, run_relay
from phasorforge.sim.studies.relay.setup import scheme_with

LINE = {"length_km": 20, "z1_ohm": [1, 8], "z0_ohm": [5, 24], "voltage_kv": 110}
# Seconds at 2, 5 and 10 times the pickup, for a time multiplier of 1, as relay manuals print them.
IEC_SECONDS = {
    "standard": (10.03, 4.28, 2.97),
    "very": (13.5, 3.375, 1.5),
    "extremely": (26.67, 3.333, 0.808),
}
START_S = 0.1


@pytest.fixture
def example(project):
    return f"{project / 'examples' / 'inverse_time.py'}:InverseTime"


def overload(amperes, seconds):
    """A resistive load on a healthy voltage, which no zone sees, from `START_S` on."""
    time = np.arange(round(seconds * 1920)) / 1920
    waves = np.sqrt(2) * np.cos(2 * np.pi * (60 * time - np.arange(3)[:, None] / 3))
    return np.vstack([waves * 110e3 / np.sqrt(3), waves * np.where(time < START_S, 50, amperes)])


@pytest.mark.parametrize(
    "layer", ["float", "fixed", pytest.param("rtl", marks=pytest.mark.exhaustive)]
)
def test_it_trips_on_each_curve(example, layer):
    scheme = scheme_with([example]).without("frequency-tracking", "waveforms")
    samples = np.array([overload(200 * multiple, 0.7) for multiple in (0.95, 2, 5, 10)])
    for curve, seconds in IEC_SECONDS.items():
        own = {"pickup_a": 200, "curve": curve, "time_multiplier": 0.02}
        tables = {"line": LINE, "inverse_time": own, "board": {"full_scale_a": 8000}}
        settings = Settings.from_tables(tables, scheme=scheme)
        run = run_relay(phasorforge.estimator("dft"), samples, settings, settings.scaling(), layer)
        trip = run.decisions["trip"]
        assert not trip[0].any() and not run.rtl_mismatches and not run.decisions["zone"].any()
        # The phasor takes up to a cycle to rise.
        late_s = trip[1:].argmax(axis=1) / 1920 - START_S - 0.02 * np.array(seconds)
        assert (late_s > 0).all() and (late_s < 1.2 / 60).all()


def test_the_command_logs_draws_and_records_it(cli, example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_comtrade(
        "load.cfg", overload(2000, 0.3), names=CHANNELS, units=UNITS, rate=1920, frequency=60
    )
    line = "[line]\n" + "".join(f"{key} = {value}\n" for key, value in LINE.items())
    (tmp_path / "a.toml").write_text(
        line + "[inverse_time]\npickup_a = 200\ntime_multiplier = 0.02"
    )
    words = "relay", "load.cfg", "--settings", "a.toml", "-e", "dft", "--json", "--no-report"
    found = json.loads(cli(*words, "--element", example)[1])
    assert (found["trip"], found["zone"], found["tripped_by"]) == (True, None, "inverse-time")
    assert "51 timing picked up" in [entry["event"] for entry in found["events"]]
    assert list(row_fields(scheme_with([example])))[-2:] == ["timing_51", "trip_51"]

    for extra, message in (
        ((), "unknown table 'inverse_time'"),
        (("--element", "inverse-time"), "path/to/file.py:ClassName"),
        (("--element", example, "--element", example), "have the name 'inverse_time'"),
    ):
        status, _, err = cli(*words, *extra)
        assert status == 2 and message in err and err.count("\n") == 1


def test_a_scheme_says_what_it_leaves_out():
    assert Scheme().without("sudden-change").left_out == (
        *("sudden-change", "power-swing", "direction"),
        *("changed-phases", "incremental", "peak-slope"),
    )
    with pytest.raises(InputError, match="unknown optional element 'distance'"):
        Scheme().without("distance")


def test_an_element_that_forgets_an_output_is_named():
    class Forgetful(LogicElement):
        name, outputs = "forgetful", {"flag": "a flag"}

        def decide(self, s):
            return {}

    settings = Settings.from_tables({"line": LINE}, scheme=Scheme().adding(Forgetful()))
    with pytest.raises(InputError, match="forgetful does not return 'flag'"):
        run_relay(phasorforge.estimator("dft"), overload(50, 0.1), settings, settings.scaling())
