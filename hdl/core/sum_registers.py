"""Port C as two registers, for a core that keeps no more than two wide sums.

A DFT's two sums are 35 bits wide, so on an iCE40 their four words take three block RAMs. Here they
take flip-flops and no multiplexer: the two registers trade places, so that the sum which is read
next is always in front. It starts the accumulator off, where port C would be added to a term.
"""

from dataclasses import dataclass, field
from itertools import pairwise

from .jobs import Stored, Value
from .schedule import Pipeline, Schedule


@dataclass
class SumRegisters:
    """What the two registers do at each step.

    In `front` and `back`, True loads the accumulator and False loads the other register.
    """

    values: list[Value]
    starts: set[int]  # The first slots of the sums that start from the front register.
    front: dict[int, bool] = field(default_factory=dict)
    back: dict[int, bool] = field(default_factory=dict)

    @property
    def bits(self) -> int:
        return max(value.bits for value in self.values)

    @property
    def two_sourced(self) -> int:
        """How many of the registers load from both places, and so have a multiplexer."""
        return sum(len(set(loads.values())) > 1 for loads in (self.front, self.back))


def plan_sum_registers(plan: Schedule, pipeline: Pipeline) -> SumRegisters | None:
    """None if the schedule reads no wide sum, or asks more of port C than two registers can do."""
    addends = _plain_addends(plan)
    values = list(dict.fromkeys(addend.value for addend in addends.values()))
    if not 0 < len(values) <= 2:
        return None
    writes = {step: job.exact for step, job in plan.taps.items() if job.exact in values}
    written = {value: step for step, value in writes.items()}
    reads = {first + pipeline.accumulate: addend for first, addend in addends.items()}
    # A register holds the last sample's sum until it is written, and this sample's after.
    if any(read.delay != (step <= written[read.value]) for step, read in reads.items()):
        return None

    registers, in_front = SumRegisters(values, set(addends)), values[0]
    for step in sorted({*reads, *writes}):
        wanted = next((read.value for later, read in reads.items() if later > step), values[0])
        new = writes.get(step)
        if wanted is new or wanted is not in_front:
            registers.front[step] = wanted is new
        if new not in (None, wanted) or wanted is not in_front:
            registers.back[step] = new not in (None, wanted)
        in_front = wanted
    return registers


def _plain_addends(plan: Schedule) -> dict[int, Stored]:
    """The addend of each sum that has one, by its first slot. Empty unless each is simply added."""
    found = {}
    for first, end in pairwise([*sorted(plan.firsts), plan.length]):
        for slot in filter(None, map(plan.slots.get, range(first, end))):
            if slot.addend:
                altered = slot.negate or slot.guard or slot.addend_shift
                if altered or first in found or slot.addend.value.steps:
                    return {}
                found[first] = slot.addend
    return found
