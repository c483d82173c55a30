from dataclasses import replace

import numpy as np
import pytest

from phasorforge.hdl.board.configuration import Configuration
from phasorforge.hdl.board.protocol import Command
from phasorforge.hdl.board.top import top_verilog
from phasorforge.hdl.boards import BOARDS
from phasorforge.model.relay import Settings
from phasorforge.sim.board.virtual import VirtualBoard
from phasorforge.sim.design import Design
from phasorforge.sim.driver.frames import Unframer
from phasorforge.sim.driver.host import Host
from phasorforge.sim.driver.playback import adc_codes
from phasorforge.sim.faults import (
    BlownFuse,
    Close,
    EventSequence,
    Fault,
    Open,
    Recorder,
    ShortCircuit,
    load_system,
    simulate,
    simulate_sequence,
)

# The 400kv preset's line.
LINE = {
    "length_km": 120,
    "z1_ohm": [3.804, 38.448],
    "z0_ohm": [38.304, 120.996],
    "voltage_kv": 400,
}


@pytest.fixture(scope="session")
def relay_configuration():
    def make(name, board="icebreaker", frequency_hz=60, **options):
        design = Design.of(name, **options)
        settings = Settings.from_tables({"line": LINE, "board": {"frequency_hz": frequency_hz}})
        return Configuration(design.estimator, design.hardware, BOARDS[board], settings)

    return make


@pytest.fixture(scope="session")
def load_and_fault():
    """A cycle of load, and the cycles from there on in which phase A meets the ground at 30 km."""

    def make(configuration):
        n = configuration.estimator.n
        run = simulate(load_system("400kv"), Fault("AG", 30), Recorder(samples_per_cycle=n))
        start = int(run.inception[0]) // n * n
        codes = adc_codes(run.samples[0], configuration.power_up)
        assert np.abs(codes[:, start - n : start] - codes[:, :n]).max() <= 1
        return codes[:, :n], codes[:, start:]

    return make


@pytest.fixture(scope="session")
def stories():
    """Volts and amperes at N = 32, by the name of the element whose part it is to act on them."""
    system = load_system("400kv").with_sir(1).with_load_angle(-15)

    def told(seconds, *events, **rest):
        return simulate_sequence(EventSequence(system, events, seconds, **rest)).samples

    small_ct = Recorder(ct=replace(system.ct, saturation_v=20, remanence=0.6))
    close_in = told(0.1, ShortCircuit(0.075, "BC", 20))
    return {
        "incremental": close_in,
        "peak_slope": told(0.12, ShortCircuit(0.0667, "AG", 66), recorder=small_ct),
        "all_loops": told(0.16, ShortCircuit(0.07, "AG", -1), ShortCircuit(0.11, "CG", 50)),
        "switch_onto_fault": told(
            0.11, ShortCircuit(0, "ABCG", 0, 0.001), Open(0, "far"), Close(0.07)
        ),
        "loss_of_potential": told(0.15, BlownFuse(0.07, "A"), ShortCircuit(0.12, "ABG", 150)),
        "rotation": close_in[[0, 2, 1, 3, 5, 4]],
    }


class Wire:
    """A serial port straight into a virtual board, with no thread and no clock on the wall.

    `outward` and `inward` may change the bytes of each request and of each reply.
    """

    in_waiting, timeout = 0, None

    def __init__(self, board):
        self.board, self.waiting = board, b""
        self.outward = self.inward = lambda sent: sent

    def write(self, sent):
        reply, replies = self.board.exchange(self.outward(sent), 0), Unframer()
        quiet, patience = 0, 500 if sent[2:3] == bytes([Command.WATCH]) else 100
        while quiet < patience:
            reply += (more := self.board.exchange(b"", 1000))
            quiet += not more
            if replies.feed(more):
                break
        self.waiting += self.inward(reply)

    def read(self, size):
        received, self.waiting = self.waiting, b""
        return received


@pytest.fixture
def powered():
    """Powers up a configuration, and gives a host that is wired to it."""
    boards = []

    def power(configuration):
        boards.append(VirtualBoard.programmed(top_verilog(configuration), configuration.board))
        return Host(Wire(boards[-1]), "the wire", timeout_s=120)

    yield power
    for board in boards:
        board.close()
