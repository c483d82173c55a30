"""What a core will take, predicted from its program in a millisecond, for ranking candidates.

Logic cells are a weighted sum of the sizes of the core's parts. The weights in cost.toml are fitted
to real place-and-route runs by `python -m phasorforge.sim.studies.tune.calibrate`.
"""

import math
import tomllib
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path

from .boards import Board
from .core.arithmetic import meets_a_wide_adder
from .core.bind import TILE_BITS, tiles
from .core.control import LONGEST_IN_LOGIC
from .core.memories import LARGEST_IN_LOGIC
from .core.program import Program
from .core.shifter import shift_stages

WEIGHTS_FILE = Path(__file__).with_suffix(".toml")
# All the block RAM of each board's device.
MEMORY_BITS = {"icebreaker": 30 * 4096, "ulx3s": 56 * 18432, "arty-a7": 100 * 18432}
MEMORY_BITS |= {"ulx3s-12f": 32 * 18432, "ulx3s-45f": 108 * 18432, "ulx3s-85f": 208 * 18432}
MEMORY_BITS |= {"arty-a7-100": 270 * 18432}
_BANK_WORDS = 512  # A deeper memory may be read through a multiplexer.


@dataclass(frozen=True)
class Prediction:
    logic_cells: float
    dsps: int
    memory_bits: int  # The data and the program's addresses: the core takes more than this.


def predict(program: Program, board: Board) -> Prediction:
    weights = _weights()[board.family]
    cells = sum(weights[part] * size for part, size in part_sizes(program).items())
    memories = program.memories.values()
    bits = sum(len(layout.contents) * layout.width for layout in memories)
    if program.hardware.program_memory == "auto":
        addresses = sum(layout.address_bits + layout.ring_bits for layout in memories)
        bits += program.latency * addresses
    return Prediction(cells, program.dsps, bits)


def part_sizes(program: Program) -> dict[str, float]:
    """Each part's size, in bits of register, adder or two-way multiplexer."""
    found = program.summary()
    accumulator, bus = found["accumulator_bits"], found["bus_bits"]
    product = min(accumulator, max(a.width + b.width for a, b in program.lanes))
    jobs = program.rounded.values()
    rounded = max((job.value.bits for job in jobs if job.value), default=0)
    limits = {
        (job.shift, job.rounding.format.bits)
        for job in jobs
        if job.rounding and job.rounding.overflow
    }
    tops = {shift + bits for shift, bits in limits}
    divisions = [job.division for job in program.schedule.taps.values() if job.division]
    addend = program.addends.width if program.addends else 0
    shifts = {kind: _stages(*found[f"{kind}_shifts"]) for kind in ("product", "addend", "rounding")}
    # A stage of the right shifter carries the bits that the later stages may still drop.
    carried = accumulate(shifts["rounding"][:-1], initial=rounded + 1) if shifts["rounding"] else ()
    memories = program.memories.values()
    addresses = sum(m.address_bits + m.ring_bits for m in memories)
    sums = program.sum_registers
    in_logic = program.latency <= LONGEST_IN_LOGIC or program.hardware.program_memory == "logic"
    return {
        "base": 1,
        "accumulator": accumulator,
        "bus": bus,
        "outputs": sum(value.bits for value in program.work.outputs.values()),
        "partial_products": sum(_partial_sum_bits(a.width, b.width) for a, b in program.lanes)
        + product * (len(program.lanes) - 1),
        # The term's register has cells of its own only if no adder or shifter feeds it.
        "term": accumulator * (not addend and not shifts["product"]),
        "addend": addend,
        # With the multiplexer through which they start a sum.
        "sum_registers": len(sums.values) * sums.bits + accumulator if sums else 0,
        # These share their registers' cells on an iCE40, and count where only LUTs do.
        "sum_sources": sums.two_sourced * sums.bits if sums else 0,
        "product_registers": meets_a_wide_adder(program)
        * sum(_product_bits(a.width, b.width) for a, b in program.lanes),
        "negation": accumulator * found["subtracts"],
        "alignment": len(shifts["product"]) * accumulator + len(shifts["addend"]) * addend,
        "rounding_shifter": sum(min(bits, accumulator) for bits in carried),
        "rounder": rounded * (1 + program.pipeline.rounding_register),
        "limiter": rounded * bool(limits) + 3 * len({bits for _, bits in limits}),
        "overflow_tests": sum(max(0, accumulator - top) for top in tops),
        "divider": found["divider_bits"],
        "quotient": max((division.format.bits for division in divisions), default=0),
        "addresses": addresses,
        "small_memories": sum(
            size for m in memories if (size := len(m.contents) * m.width) <= LARGEST_IN_LOGIC
        ),
        # A four-input table holds one bit of 16 instructions.
        "program_in_logic": in_logic * math.ceil(program.latency / 16) * math.log2(program.latency),
        "banks": sum(m.width for m in memories if len(m.contents) > _BANK_WORDS),
        "flags": found["flags"] + 4 * len(set(program.schedule.indices.values())),
        "sequencer": math.log2(program.latency),
    }


def _product_bits(a: int, b: int) -> int:
    """The bits that one multiplier's DSPs give out."""
    return tiles(a) * tiles(b) * (min(a, TILE_BITS) + min(b, TILE_BITS))


def _partial_sum_bits(a: int, b: int) -> int:
    """The adders and registers that join the DSPs of one wide multiplier."""
    return (tiles(a) * tiles(b) - 1) * (a + b)


@cache
def _stages(*amounts: int) -> list[int]:
    """The distances that a shifter's multiplexers move by, shortest first."""
    return sorted(set().union(*shift_stages(set(amounts)).values())) if amounts else []


@cache
def _weights() -> dict[str, dict[str, float]]:
    return tomllib.loads(WEIGHTS_FILE.read_text())
