"""The program memory. Units ask for the control signals they want, and get a column each.

A signal for a later pipeline stage is stored at a later step, so none is delayed in flip-flops.
"""

from collections.abc import Iterable, Mapping, Sequence

from amaranth.hdl import Cat, Const, Mux, Signal, Value
from amaranth.lib.memory import Memory, ReadPort

from .columns import Column, Columns, Field, SideList, side_lists, words_of
from .parts import Part, signal, wire

# A longer program is smaller in block RAM than in logic.
LONGEST_IN_LOGIC = 16
# In a packed program, a bit that is high on no more than this share of the steps is decoded from
# the step's number. On an iCE40 that takes about two cells for each such step.
RARE_SHARE = 1 / 35


class Control:
    """Collects the control signals of a program with `length` steps, and builds them in `part`."""

    def __init__(self, part: Part, length: int) -> None:
        self.part, self.m, self.length = part, part.m, length
        self._fields: list[Field] = []

    def field(self, name: str, values: Mapping[int, int], late: int = 0) -> Value:
        """A signal that has `values[step]` at `step + late`, and anything at other steps."""
        if len(set(values.values())) <= 1:
            return Const(int(next(iter(values.values()), 0)))
        field = signal(name, int(max(values.values())).bit_length())
        shifted = {(step + late) % self.length: int(v) for step, v in values.items()}
        self._fields.append(Field(field, shifted))
        return field

    def strobe(self, name: str, steps: Iterable[int], late: int = 0) -> Value:
        """A signal that is high at `step + late` for these steps, and low at all others."""
        values = dict.fromkeys(range(self.length), 0)
        return self.field(name, values | {step % self.length: 1 for step in steps}, late)

    def choose(
        self, name: str, options: list[Value], picks: Mapping[int, int], late: int = 0
    ) -> Value:
        """`options[picks[step]]`, through a multiplexer with only the options that are picked."""
        used = sorted(set(picks.values())) or [0]
        select = self.field(name, {step: used.index(pick) for step, pick in picks.items()}, late)
        level = [options[pick] for pick in used]
        for bit in select:
            pairs = zip(level[::2], level[1::2], strict=False)
            level = [Mux(bit, odd, even) for even, odd in pairs] + level[len(level) & ~1 :]
        return level[0]

    def build(self, advance: Value, fresh: Value, *, fast: bool, style: str) -> Signal:
        """Builds the memory once all signals are known, and returns the step that it fetches.

        `fresh` is the first clock after a reset, in which the word for step 0 is fetched. `style`
        is `Hardware.program_memory`.
        """
        m, ahead, packed = self.m, 1 + fast, style == "packed"
        wrap = self.strobe("fetch_wraps", [self.length - 1 - ahead])
        for side in side_lists(self._fields, self.length) if packed else []:
            self._build_list(side, advance, fresh)
        columns = Columns()
        wiring = {field: columns.place(field.values, len(field.signal)) for field in self._fields}
        most = self.length * RARE_SHARE if packed else 0
        rare = [column for column in columns[1:] if column.ones.bit_count() <= most]
        stored = [column for column in columns if column not in rare]
        order = [*stored, *rare]

        in_logic = style == "logic" or self.length <= LONGEST_IN_LOGIC
        port = self._rom("instructions", stored, self.length, in_logic)
        fetch = signal("fetch", range(self.length), "the step being fetched", init=ahead - 1)
        port.addr.name, port.en.name = "fetch_address", "fetching"
        m.d.comb += [port.addr.eq(fetch), port.en.eq(advance | fresh)]
        with m.If(port.en):
            m.d.sync += fetch.eq(Mux(wrap & ~fresh, 0, fetch + 1))
        word = fetched = port.data
        if rare:
            port.data.name = "stored_bits"
            word = fetched = wire(m, "fetched", Cat(port.data, self._decoded(rare, fetch, port.en)))
        fetched.name = "next_instruction" if fast else "instruction"
        if fast:
            word = signal("instruction", len(order), init=words_of(order, 1)[0])
            with m.If(advance):
                m.d.sync += word.eq(fetched)
        for field, bits in wiring.items():
            m.d.comb += field.signal.eq(_picked(bits, order, word))
        return fetch

    def _rom(self, name: str, columns: Sequence[Column], depth: int, in_logic: bool) -> ReadPort:
        memory = Memory(
            shape=len(columns),
            depth=depth,
            init=words_of(columns, depth),
            attrs={"rom_style": "logic" if in_logic else "block"},
        )
        self.m.submodules[name] = self.part.memories[name] = memory
        return memory.read_port()

    def _decoded(self, columns: Sequence[Column], fetch: Value, fetching: Value) -> Signal:
        """What a ROM of these columns would give, from comparators."""
        bits = signal("decoded_bits", len(columns), "seldom high, so not stored", reset_less=True)
        highs = ([t for t in range(self.length) if column.ones >> t & 1] for column in columns)
        with self.m.If(fetching):
            self.m.d.sync += bits.eq(Cat(Cat(fetch == t for t in steps).any() for steps in highs))
        return bits

    def _build_list(self, side: SideList, advance: Value, fresh: Value) -> None:
        """Takes its fields out of the program. Its ROM always shows the word that is due next."""
        m, depth, name = self.m, len(side.steps), next(iter(side.bits)).signal.name
        self._fields = [field for field in self._fields if field not in side.bits]
        due = self.strobe(f"{name}_due", side.steps)
        port = self._rom(f"{name}_list", side.columns, depth, in_logic=True)
        for pin, suffix in ((port.addr, "address"), (port.en, "fetching"), (port.data, "word")):
            pin.name = f"{name}_{suffix}"
        place = signal(f"{name}_place", range(depth), "the word of its list to fetch next")
        m.d.comb += [port.addr.eq(place), port.en.eq(advance & due | fresh)]
        with m.If(port.en):
            m.d.sync += place.eq(Mux(place == depth - 1, 0, place + 1))
        for field, bits in side.bits.items():
            value = _picked(bits, side.columns, port.data)
            m.d.comb += field.signal.eq(Mux(due, value, 0) if side.rests_at_zero(field) else value)


def _picked(bits: Sequence[Column | Const], columns: Sequence[Column], word: Value) -> Value:
    return Cat(word[columns.index(bit)] if isinstance(bit, Column) else bit for bit in bits)
