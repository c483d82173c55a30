import json
import re
from pathlib import Path

import comtrade
import numpy as np
import pytest

from phasorforge.hdl.board.configuration import Configuration
from phasorforge.hdl.board.top import top_verilog
from phasorforge.hdl.boards import BOARDS
from phasorforge.sim.board import virtual
from phasorforge.sim.design import Design
from phasorforge.sim.driver import playback
from phasorforge.sim.faults import CHANNELS, UNITS, Fault, load_system, simulate
from phasorforge.sim.records import write_comtrade

SETTINGS = """
[line]
length_km = 120
z1_ohm = [3.804, 38.448]
z0_ohm = [38.304, 120.996]
voltage_kv = 400
"""


@pytest.fixture(scope="module")
def fault():
    return simulate(load_system("400kv"), Fault("BCG", 60))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, fault):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(virtual, "_state_file", lambda: tmp_path / "board.state")
    Path("relay.toml").write_text(SETTINGS)
    Path("short.toml").write_text(SETTINGS + "[zone1]\nreach = 0.3\n")
    write_comtrade("f", fault.samples[0], names=CHANNELS, units=UNITS, rate=1920, frequency=60)


@pytest.fixture
def board(cli):
    def run(*words):
        status, out, err = cli("board", *words, "--port", "virtual", "--json")
        assert status == 0, err
        return json.loads(out)

    return run


@pytest.fixture
def as_real(cli):
    """Runs a command on the virtual board as if it were a real one, by its terminal's path."""

    def run(*words):
        with virtual.desk() as desk, desk.board.terminal() as path:
            return cli("board", *words, "--port", path, "--timeout", 60)

    return run


def test_a_record_through_the_phasor_design(board, cli, fault):
    found = board("run", "f.cfg", "-e", "dft", "-c", "IB", "-c", "VA")
    length = fault.samples.shape[-1]
    assert [(row["channel"], row["samples"], row["mismatches"]) for row in found["channels"]] == [
        ("IB", length, 0),
        ("VA", length, 0),
    ]
    status, out, _ = cli("board", "run", "f.cfg", "--port", "virtual")
    assert status == 0 and "equals the dft model in every bit" in out and "IC" in out


def test_one_wrong_bit_is_status_1(cli, monkeypatch):
    real = playback.phasor_results

    def spoiled(*given):
        results = real(*given).copy()
        results[0, 50, 4] ^= 1
        return results

    monkeypatch.setattr(playback, "phasor_results", spoiled)
    status, _, err = cli("board", "run", "f.cfg", "-e", "dft", "-c", 4, "--port", "virtual")
    assert status == 1 and "at 1 samples" in err


def test_a_bitstream_of_another_configuration_is_refused(board, as_real):
    board("run", "f.cfg", "-e", "dft", "-c", 1)
    for words, message in [
        (("run", "f.cfg", "-e", "mimic"), "holds `dft`, not `mimic`"),
        (("run", "f.cfg", "-n", 16), "not `dft samples_per_cycle=16`"),
        (("run", "f.cfg", "-e", "dft", "--set", "output_bits=17"), "not `dft output_bits=17`"),
        (("run", "f.cfg", "--set", "channels=2"), "not `dft channels=2`"),
        (("run", "f.cfg", "--settings", "relay.toml"), "has no relay"),
        (("settings", "relay.toml"), "has no relay"),
        (("fetch",), "has no relay"),
    ]:
        status, out, err = as_real(*words)
        assert (status, out) == (2, "") and message in err
    assert as_real("run", "f.cfg", "-c", 1)[0] == 0


def test_the_relay_from_one_command_to_the_next(board, cli, as_real, fault):
    played = board("run", "f.cfg", "-e", "dft", "--settings", "relay.toml")
    assert (played["mismatches"], played["zone"], played["fault"]) == (0, 1, "BCG")
    assert 0 < played["trip_time_s"] - fault.inception_s[0] < 2 / 60
    state = board("status")
    assert state["record_held"] and not (state["alarm"] or state["trip"] or state["playing"])

    fetched = board("fetch", "-o", "trip.cfg")
    assert fetched["trip_time_s"] == pytest.approx(played["trip_time_s"]) and fetched["played"]
    record = comtrade.load("trip.cfg")
    steps = np.repeat([state["full_scale_v"], state["full_scale_a"]], 3)[:, None] / 32767
    assert (np.abs(np.subtract(record.analog, comtrade.load("f.cfg").analog)) < 0.51 * steps).all()
    trip = np.array(record.status[record.status_channel_ids.index("TRIP")])
    assert record.time[trip.argmax()] == pytest.approx(played["trip_time_s"], abs=1e-5)
    assert record.trigger_time == pytest.approx(played["trip_time_s"], abs=1e-5)

    board("settings", "short.toml")
    shorter = board("run", "f.cfg")
    assert (shorter["mismatches"], shorter["trip"]) == (0, False)
    status, _, err = cli("board", "fetch", "--port", "virtual")
    assert status == 0 and "written after this record" in err and Path("out/trip.dat").exists()

    status, _, err = as_real("run", "f.cfg", "--settings", "relay.toml")
    assert status == 2 and "not those of relay.toml" in err
    assert board("run", "f.cfg", "--settings", "relay.toml") == played
    assert board("reset") == {"trip": False}
    assert "leave out -c" in as_real("run", "f.cfg", "-c", 1)[2]
    assert "trip" not in board("run", "f.cfg", "-c", 1)


def test_status_shows_what_the_relay_sees(board, cli):
    assert (
        cli("board", "program", "-e", "dft", "--relay", "relay.toml", "--port", "virtual")[0] == 0
    )
    idle = board("status")
    assert (idle["frequency_hz"], idle["alarms"]) == (None, [])
    assert idle["left_out"] == ["frequency-tracking", "peak-slope"]
    balanced = np.exp(-2j * np.pi / 3 * np.arange(3))
    volts, amps = 231e3 * balanced, 800 * np.exp(-1j * np.pi / 6) * balanced
    with virtual.desk() as desk:
        phasors = [*volts / idle["full_scale_v"], *amps / idle["full_scale_a"]]
        desk.board.wire(virtual.Wiring(phasors, frequency_hz=59.7))
        desk.board.wait(0.05)
    found = board("status")
    assert found["frequency_hz"] == pytest.approx(59.7, abs=0.01) and not found["alarm"]
    assert [p["rms"] for p in found["phasors"]] == pytest.approx([231e3] * 3 + [800] * 3, rel=2e-3)
    angles = [p["angle_deg"] for p in found["phasors"]]
    assert angles == pytest.approx([0, -120, 120, -30, -150, 90], abs=0.2)
    out = cli("board", "status", "--port", "virtual")[1]
    assert re.search(r"^alarms +none$.*^IA +\d+\.\d +A +-\d+\.\d$", out, re.M | re.S)


def test_selftest_reports_each_check(board, cli):
    assert cli("board", "selftest", "-e", "dft", "--port", "virtual")[0] == 0
    status, out, err = cli("board", "selftest", "-e", "mimic", "--port", "virtual")
    assert status == 1 and "failed: design" in err and "holds `dft`, not `mimic`" in out
    board("settings", "relay.toml")
    found = board("selftest")
    assert found["passed"]
    assert [check["name"] for check in found["checks"]] == ["link", "design", "adc", "line", "core"]
    status, out, _ = cli("board", "selftest", "--range", 5, "--port", "virtual")
    assert status == 1 and re.search("adc +FAILED .*RANGE is high", out)


def test_a_virtual_board_with_no_design_or_a_damaged_state(board, cli):
    assert "not programmed" in cli("board", "fetch", "--port", "virtual")[2]
    assert cli("board", "program", "-e", "dft", "--port", "virtual")[0] == 0
    assert board("status")["estimator"] == "dft"
    Path("board.state").write_bytes(Path("board.state").read_bytes()[:-9])
    assert "not programmed" in cli("board", "status", "--port", "virtual")[2]


def test_the_virtual_board_takes_a_build_folder(board, cli):
    design = Design.of("dft")
    made = Configuration(design.estimator, design.hardware, BOARDS["icebreaker"])
    Path("phasorforge_top.v").write_text(top_verilog(made))
    Path("build.json").write_text('{"format": 1, "board": "icebreaker"}')
    assert cli("board", "program", ".", "--port", "virtual")[0] == 0
    assert board("status")["fingerprint"] == made.identity.fingerprint.hex()
    Path("build.json").write_text('{"format": 2, "board": "icebreaker"}')
    assert "has format 2" in cli("board", "program", ".", "--port", "virtual")[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "f.cfg", "--port", "nowhere"], "there is no port 'nowhere'"),
        (["run", "f.cfg", "--port", "f.cfg"], "cannot open the serial port"),
        (["run", "f.cfg"], "--port"),
        (["run", "f.cfg", "-c", "IX", "--port", "virtual"], "unknown channel"),
        (["run", "f.cfg", "-c", "1", "--settings", "relay.toml", "--port", "virtual"], "-c and"),
        (["status", "--port", "virtual", "--timeout", "nan"], "--timeout"),
        (["program"], "there is no build"),
        (["program", "."], "no build.json"),
        (["program", "--relay", "relay.toml"], "add -e NAME"),
        ([], "ACTION"),
    ],
)
def test_bad_input(cli, words, message):
    status, out, err = cli("board", *words)
    assert (status, out) == (2, "") and message in err
