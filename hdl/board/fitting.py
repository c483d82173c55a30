"""The ways to put a design on a board, from the whole relay down to its bare zones.

On the UP5K, block RAM is foreseen before synthesis. The estimator's ring goes into SPRAM, and the
programs are packed. If that is too little, the estimator's program goes into logic, and after that
the relay loses elements.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil

from amaranth.hdl import Fragment, Shape
from amaranth.lib.memory import Memory

from ...model.estimators import Estimator
from ...model.relay import CHANNELS, Relay, Scheme
from ..core.core import core_parts
from ..core.hardware import Hardware
from ..core.ports import pins_of
from ..core.program import Program, compile_graph
from .memories import ring_ram

UP5K_BRAMS = 30
_SHAPES = ((256, 16), (512, 8), (1024, 4), (2048, 2))  # Of one block: words, bits.
_SETTINGS_BRAMS = 1
# A logic cell holds about 15 bits of a program, and a relay leaves some 1,500 cells free.
_MOST_BITS_IN_LOGIC = 24_000
# What a relay gives up, in this order. Each lets it trip sooner or for more faults, or keeps its
# reach exact off the nominal frequency. All the others are there to prevent a false trip.
DISPENSABLE = ("frequency-tracking", "peak-slope", "incremental", "all-loops", "switch-onto-fault")


@dataclass(frozen=True)
class Plan:
    """What goes on a board: the estimator's program and then, with a `relay`, the relay's."""

    programs: tuple[Program, ...]
    relay: Relay | None = None


def relays(estimator: Estimator, scheme: Scheme) -> Iterator[Relay]:
    """Each relay that a board may hold for a scheme, from the whole of it to its bare zones."""
    optional = [element.name for element in scheme.elements if not element.required]
    cuts = [DISPENSABLE[:count] for count in range(len(DISPENSABLE) + 1)]
    schemes = (scheme.without(*set(cut) & set(optional)) for cut in [*cuts, optional])
    return (_shared(Relay.behind(estimator, each)) for each in dict.fromkeys(schemes))


def lacks_security(scheme: Scheme) -> bool:
    """Whether elements that prevent false trips are left out."""
    return not set(scheme.left_out) <= set(DISPENSABLE)


def roomy_plans(estimator: Estimator, hardware: Hardware, scheme: Scheme | None) -> Iterator[Plan]:
    """For a device that has room for everything. The later ones take fewer clocks."""
    if scheme is None:
        yield Plan((compile_graph(estimator.graph, hardware),))
        return
    first = compile_graph(estimator.graph, replace(hardware, channels=len(CHANNELS)))
    for relay in relays(estimator, scheme):
        yield Plan((first, _relay_program(relay, hardware.fast)), relay)


def up5k_plans(estimator: Estimator, hardware: Hardware, scheme: Scheme | None) -> Iterator[Plan]:
    """Those that should fit, the best first. The last is the smallest, whether it fits or not."""
    if scheme is None:
        program = compile_graph(estimator.graph, hardware)
        if block_rams(program) <= UP5K_BRAMS:
            yield Plan((program,))
        yield Plan((_kept(program, "logic"),))
        return
    hardware = replace(hardware, channels=len(CHANNELS))
    program = compile_graph(estimator.graph, hardware, single_port=True)
    in_logic = _kept(program, "logic")
    packed = [] if hardware.program_memory == "logic" else [_kept(program, "packed")]
    is_small = not packed or _bits_in_logic(in_logic) <= _MOST_BITS_IN_LOGIC
    for relay in relays(estimator, scheme):
        second = _kept(_relay_program(relay, hardware.fast), "packed")
        room = UP5K_BRAMS - _SETTINGS_BRAMS - block_rams(second)
        # Rather than lose an element that prevents false trips, try even a large program in logic.
        is_lean = not any(element.name in DISPENSABLE for element in relay.scheme.elements)
        choices = [*packed, in_logic] if is_small or is_lean else packed
        yield from (Plan((first, second), relay) for first in choices if block_rams(first) <= room)
    yield Plan((in_logic, _kept(second, "logic")), relay)


def block_rams(program: Program) -> int:
    """What a core takes of a UP5K's, if Yosys packs its memories tightly."""
    return sum(
        min(ceil(ceil(memory.depth / words) * _width(memory) / bits) for words, bits in _SHAPES)
        for memory in _memories(program)
        if "block" in memory.attrs.values()
    )


def _bits_in_logic(program: Program) -> int:
    return sum(m.depth * _width(m) for m in _memories(program) if "logic" in m.attrs.values())


def _width(memory: Memory) -> int:
    return Shape.cast(memory.shape).width


# Building a relay's graph and compiling it take most of a second, and plans share them.
@lru_cache(maxsize=16)
def _shared(relay: Relay) -> Relay:
    return relay


@lru_cache(maxsize=16)
def _relay_program(relay: Relay, fast: bool) -> Program:
    return compile_graph(relay.graph, Hardware(fast=fast))


@lru_cache(maxsize=32)
def _kept(program: Program, where: str) -> Program:
    return replace(program, hardware=replace(program.hardware, program_memory=where))


@lru_cache(maxsize=32)
def _memories(program: Program) -> list[Memory]:
    parts = core_parts(program, pins_of(program), ring_ram)
    for part in parts:
        Fragment.get(part.m, None)  # Or Amaranth warns that it was never used.
    return [memory for part in parts for memory in part.memories.values()]
