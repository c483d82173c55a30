import inspect
import json
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from amaranth.hdl import Fragment
from amaranth.lib import wiring

from phasorforge.hdl.board import build
from phasorforge.hdl.board.configuration import Configuration, relay_held
from phasorforge.hdl.board.fitting import UP5K_BRAMS, block_rams, lacks_security
from phasorforge.hdl.board.protocol import Identity, fingerprint
from phasorforge.hdl.board.top import Top
from phasorforge.hdl.boards import BOARDS
from phasorforge.model.relay import Settings
from phasorforge.sim.deliver.bitstream import report_left_out
from phasorforge.sim.design import Design
from phasorforge.support.errors import InputError
from phasorforge.support.progress import log

LINE = {"length_km": 120, "z1_ohm": [3.8, 38.4], "z0_ohm": [38.3, 121]}


def relay(name, board="icebreaker", **options):
    design, settings = Design.of(name, **options), Settings.from_tables({"line": LINE})
    return Configuration(design.estimator, design.hardware, BOARDS[board], settings)


def digest(name, **options):
    return fingerprint([Design.of(name, **options).estimator.graph])


def test_the_fingerprint_follows_whatever_changes_a_bit_and_nothing_else():
    changes = [{}, {"tau_cycles": 2.1}, {"samples_per_cycle": 16}, {"input_bits": 14}]
    changes += [{"output_bits": 17}, {"polar": True}]
    digests = [digest("mimic", **change) for change in changes] + [digest("dft")]
    assert len(set(digests)) == len(digests)
    assert digest("mimic", fast=True, multipliers=2, channels=4) == digests[0]


def test_the_fingerprint_is_the_same_in_another_process():
    code = (
        "from phasorforge.hdl.board.protocol import fingerprint;"
        "from phasorforge.sim.design import Design;"
        "print(fingerprint([Design.of('adaptive-mimic').estimator.graph]).hex())"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.strip() == digest("adaptive-mimic").hex()


def test_the_identity_is_laid_out_as_documented():
    identity = Identity(True, 6, 12_000_000, 1500, b"12345678", "dft")
    packed = bytes.fromhex("01 01 06 001bb700 dc050000") + b"12345678dft"
    assert identity.packed() == packed and Identity.unpacked(packed) == identity


@pytest.mark.parametrize("name", ["adaptive-mimic", "mmse"])
def test_the_icebreaker_decides_within_half_a_sample_period(name):
    assert relay(name).latency <= 12e6 / (32 * 60) / 2


def test_a_rate_that_leaves_too_few_clocks_is_refused():
    with pytest.raises(InputError, match="try a smaller -n or a faster board"):
        _ = relay("adaptive-mimic", samples_per_cycle=160).power_up
    faster = relay("adaptive-mimic", "ulx3s", samples_per_cycle=160)
    assert faster.power_up and "frequency-tracking" in faster.relay.scheme.left_out


SECURITY = {"loss-of-potential", "power-swing", "direction", "rotation", "bad-sample"}
SECURITY |= {"false-residual", "changed-phases"}


def test_the_icebreaker_keeps_the_elements_that_prevent_false_trips():
    made = relay("mmse")
    assert {element.name for element in made.relay.scheme.elements} >= SECURITY
    assert made.relay.scheme.left_out == ("frequency-tracking", "incremental", "peak-slope")
    assert not lacks_security(made.relay.scheme)
    assert sum(map(block_rams, made.programs)) < UP5K_BRAMS
    assert relay_held(made.identity, made.estimator) == made.relay
    assert relay("mmse", "ulx3s").relay.scheme.left_out == ()


def test_a_plan_that_turns_out_too_large_gives_way_to_a_smaller_one(monkeypatch, tmp_path):
    made, counts = relay("mmse"), [UP5K_BRAMS + 1, UP5K_BRAMS]

    def synthesise(*_):
        cells = {"SB_RAM40_4K": counts.pop(0), "SB_LUT4": 3000}
        (tmp_path / "cells.json").write_text(json.dumps({"design": {"num_cells_by_type": cells}}))
        return tmp_path

    monkeypatch.setattr(build, "synthesise", synthesise)
    monkeypatch.setattr(build, "top_verilog", str)
    smaller = build.fitted(made)
    assert set(smaller.relay.scheme.left_out) > set(made.relay.scheme.left_out)


def test_a_relay_with_no_room_for_security_is_built_with_a_warning(caplog):
    bare = replace(relay("mmse"), plans_refused=99)
    assert set(bare.relay.scheme.left_out) >= SECURITY
    log.addHandler(caplog.handler)
    try:
        report_left_out(bare)
    finally:
        log.removeHandler(caplog.handler)
    assert "no room" in caplog.text and "can trip it" in caplog.text


def test_each_component_documents_its_parameters_ports_and_latency():
    design, made = Design.of("dft"), relay("dft", "ulx3s")
    phasors = Configuration(design.estimator, design.hardware, made.board)
    fragments = [Fragment.get(Top(each), None) for each in (phasors, made, relay("dft"))]
    components = {}
    for fragment in fragments:
        fragments += [inner for inner, _, _ in fragment.subfragments]
        for origin in fragment.origins or ():
            if isinstance(origin, wiring.Component) and ".hdl.board." in type(origin).__module__:
                components[type(origin)] = origin
    assert len(components) == 16
    for kind, component in components.items():
        parameters = list(inspect.signature(kind).parameters)
        for word in ("Ports", "Latency", *parameters, *component.signature.members):
            assert re.search(rf"\b{word}\b", kind.__doc__), f"{kind.__name__} lacks {word}"
