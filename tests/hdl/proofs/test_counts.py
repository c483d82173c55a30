"""No trip without three successive pickups of one path: in the relay's datapath, and at the pin."""

import pytest
from amaranth.back import rtlil
from amaranth.hdl import Assert, Cat, ClockDomain, Module, Signal

from phasorforge.hdl.board import guard
from phasorforge.hdl.board.configuration import Configuration
from phasorforge.hdl.board.memories import ram_verilog
from phasorforge.hdl.board.relay import RelayDesign
from phasorforge.hdl.boards import BOARDS
from phasorforge.model.fixed import nodes
from phasorforge.model.relay import Relay, Scheme, Settings
from phasorforge.model.relay import trip as trip_module
from phasorforge.sim.design import Design

SCHEME = Scheme()


def logic_of(graph, m, free, inputs):
    """Gives each output flag as gates, a sample a clock. The `inputs`, which are outputs too, and
    all that is not logic may be anything: their signals are added to `free`."""
    cut = [graph.outputs[name].node for name in inputs]
    bits = {}

    def bit(node):
        if node not in bits:
            assert (node.low, node.high) == (0, 1)
            bits[node] = translated(node)
        return bits[node]

    def translated(node):
        result = Signal()
        match None if node in cut else node:
            case nodes.Not():
                m.d.comb += result.eq(~bit(node.args[0]))
            case nodes.All():
                m.d.comb += result.eq(Cat(map(bit, node.args)).all())
            case nodes.Delay():
                line = Signal(node.samples)
                m.d.sync += line.eq(Cat(bit(node.args[0]), line))
                m.d.comb += result.eq(line[-1])
            case nodes.Hold():
                before, (value, enable) = Signal(), map(bit, node.args)
                m.d.sync += before.eq(result)
                m.d.comb += result.eq(value & enable | before & ~enable)
            case _:
                free.append(result)
        return result

    return lambda name: bit(graph.outputs[name].node)


def thrice(m, flag):
    earlier = Signal(2)
    m.d.sync += earlier.eq(Cat(flag, earlier))
    return flag & earlier.all()


def rises(m, flag):
    before = Signal()
    m.d.sync += before.eq(flag)
    return flag & ~before


def verdict_on(prove, m, free):
    text = rtlil.convert(m, name="top", ports=free)
    return prove("read_rtlil top.il\nprep -top top", {"top.il": text})


@pytest.mark.parametrize(("counts", "verdict"), [(3, "PASS"), (2, "FAIL")])
def test_the_datapath_needs_three_counts(prove, monkeypatch, counts, verdict):
    if counts != 3:
        monkeypatch.setattr(trip_module, "COUNTS", counts)
    m, free = Module(), []
    bit = logic_of(Relay.behind(Design.of("dft").estimator, SCHEME).graph, m, free, SCHEME.pickups)
    counted = [thrice(m, bit(name)) for name in SCHEME.pickups]
    m.d.comb += Assert(~rises(m, bit("trip")) | Cat(counted).any())
    found, log = verdict_on(prove, m, free)
    assert found == verdict, log


RESTRAINTS = ("loss_of_potential", "wrong_rotation", "bad_sample", "power_swing")
FAST_PATHS = ("incremental", "any_loop", "peak_slope", "switch_onto_fault")


@pytest.mark.parametrize(
    "unrestrained",
    [None, *(pytest.param(name, marks=pytest.mark.exhaustive) for name in FAST_PATHS[:-1])],
)
def test_every_path_but_switch_onto_fault_obeys_each_restraint(prove, monkeypatch, unrestrained):
    """A broken relay lets one path round the restraints, which also shows that it can trip."""
    sound = trip_module.pickups
    if unrestrained:

        def broken(s):
            first, *others = sound(s)
            return [first | getattr(s, unrestrained), *others]

        monkeypatch.setattr(trip_module, "pickups", broken)
    m, free = Module(), []
    graph = Relay.behind(Design.of("dft").estimator, SCHEME).graph
    bit = logic_of(graph, m, free, RESTRAINTS + FAST_PATHS)
    permitted = thrice(m, ~Cat(map(bit, RESTRAINTS)).any())
    m.d.comb += Assert(~rises(m, bit("trip")) | permitted | thrice(m, bit("switch_onto_fault")))
    found, log = verdict_on(prove, m, free)
    assert found == ("FAIL" if unrestrained else "PASS"), log


def relay_design():
    """With assertions on the trip and alarm pins. The host may send anything."""
    line = {"length_km": 120, "z1_ohm": [3.8, 38.4], "z0_ohm": [38.3, 121]}
    settings, chosen = Settings.from_tables({"line": line}), Design.of("dft")
    made = Configuration(chosen.estimator, chosen.hardware, BOARDS["ulx3s"], settings)
    design = RelayDesign(
        made.program, made.relay_program, SCHEME, made.identity, made.power_up.packed()
    )
    m = Module()
    m.submodules.design = design
    m.domains.sync = sync = ClockDomain()
    m.domains.always_on = always_on = ClockDomain(reset_less=True)
    m.d.comb += always_on.clk.eq(sync.clk)

    decisions, counted = design.protection.relay.o.payload, []
    from_good_adc = design.protection.decided & ~design.playing & ~design.adc.fault
    for name, kept in zip(SCHEME.pickups, design.guard.earlier, strict=True):
        pickup, earlier = decisions[name][0], Signal(2)
        with m.If(design.restart):
            m.d.sync += earlier.eq(0)
        with m.Elif(from_good_adc & design.feeding):
            m.d.sync += earlier.eq(Cat(pickup, earlier))
        counted.append(from_good_adc & pickup & earlier.all())
        m.d.comb += Assert(kept == earlier[: len(kept)])  # A lemma, as is the next.
    m.d.comb += Assert(~(design.feeding & design.playing) | design.restart)
    allowed = Signal()
    m.d.always_on += allowed.eq(~sync.rst & (design.trip | decisions.trip & Cat(counted).any()))
    m.d.comb += Assert(~design.trip | allowed)
    blind = Signal()
    with m.If(design.protection.decided):
        m.d.sync += blind.eq(decisions.loss_of_potential | decisions.wrong_rotation)
    m.d.comb += Assert(design.alarm | ~blind)

    requests = design.requests
    free = [requests.command, requests.count, requests.running, sync.clk, sync.rst]
    free += [requests.payload.valid, requests.payload.payload, design.adc.busy, design.adc.dout]
    return rtlil.convert(m, name="top", ports=free)


@pytest.mark.parametrize(("counts", "verdict"), [(3, "PASS"), (2, "UNKNOWN")])
def test_the_pin_needs_three_counts_whatever_the_cores_say(prove, monkeypatch, counts, verdict):
    if counts != 3:
        monkeypatch.setattr(guard, "COUNTS", counts)
    script = (
        "read_rtlil top.il\nread_verilog ram.v\nhierarchy -top top\n"
        "blackbox *phasorforge_ram* *.protection.estimator *.protection.relay\n"
        "cutpoint -blackbox\nprep -flatten -top top"
    )
    found, log = prove(script, {"top.il": relay_design(), "ram.v": ram_verilog("ecp5")})
    assert found == verdict, log
