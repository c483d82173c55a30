"""One graph as the statements of a C function, and the members of the struct that it keeps."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import nodes
from ..formats import Codes, Format
from ..graph import Graph
from ..naming import node_names
from ..values import Bit
from . import expressions
from .expressions import Binding, Expression, literal, storage_type
from .names import Namespace

# An unnamed value that is used once is written where it is used, up to this many characters.
_LONGEST_INLINE = 160
# These only read what is there already, so they are written out at every use.
_READS = (nodes.Constant, nodes.Phase, nodes.Delay, nodes.PacedOutput)
_CONDITIONS = (nodes.Negative, nodes.Not, nodes.All)


@dataclass(frozen=True)
class Member:
    """A member of a struct, or a parameter."""

    type: str
    name: str
    note: str = ""
    length: int = 0  # Of an array.
    initial: int = 0  # After a reset.
    body: "Routine | None" = None  # Whose state it is, if it is a paced part's.


@dataclass(frozen=True)
class Statement:
    text: str
    note: str = ""


@dataclass
class Shared:
    """What all the functions of one file have in common."""

    prefix: str
    names: Namespace
    settings: dict[str, Member]
    tables: dict[str, Codes] = field(default_factory=dict)
    counted: list[nodes.Node] = field(default_factory=list)  # The words that report saturation.

    def table(self, wanted: str, codes: Codes) -> str:
        """The name of a constant array with these codes."""
        for name, known in self.tables.items():
            if np.array_equal(known, codes):
                return name
        name = self.names.new(f"{wanted}_table")
        self.tables[name] = codes
        return name


def port_type(node: nodes.Node) -> str:
    """The type in which a code is given or returned."""
    return "int32_t" if node.bits <= 32 else "int64_t"


def words_in(text: str) -> Counter[str]:
    """How often each identifier stands in some C, other than as a struct's member."""
    return Counter(re.findall(r"(?<!->)(?<!\.)\b[A-Za-z_]\w*", text))


class Routine:
    """Translates the nodes in order. The function has `s`, `settings`, `out` and `saturated`."""

    def __init__(self, graph: Graph, shared: Shared, name: str = "") -> None:
        self.graph, self.shared, self.name = graph, shared, name
        self.members = [Member("uint32_t", "now", "counts samples, and may wrap around")]
        self.statements: list[Statement] = []
        self.parameters: dict[nodes.Node, Member] = {}
        self._wanted, self._history = node_names(graph), graph.history()
        for state, update in graph.updates.items():
            if update.name == state.name and update is not state:
                self._wanted[update] = f"{state.name}_next"
        self._values: dict[nodes.Node, Expression] = {}
        self._variables: dict[nodes.Node, str] = {}
        self._phases: dict[int, str] = {}
        self._homes: dict[nodes.Node, Member] = {}
        self._bodies: dict[nodes.Node, Routine] = {}
        self._uses = Counter(arg for node in graph.nodes for arg in node.args)
        self._uses.update([*(v.node for v in graph.outputs.values()), *graph.updates.values()])
        fields = Namespace(["saturated"])
        self.outputs = {
            key: Member("bool", fields.new(key))
            if isinstance(value, Bit)
            else Member(port_type(value.node), fields.new(key), str(value.format))
            for key, value in graph.outputs.items()
        }
        for node in graph.nodes:
            self._visit(node)
        self._finish()

    def _visit(self, node: nodes.Node) -> None:
        value = self._translate(node, [self._values[arg] for arg in node.args])
        if node not in self._variables and self._needs_variable(node, value):
            value = self._declare(node, value.text)
        self._values[node] = value
        if depth := self._history.get(node):
            name, kind = self._variables[node], storage_type(node.low, node.high)
            # A power of two, so that the place in the ring survives the wrapping of `now`.
            length = 1 << depth.bit_length()
            self.members.append(Member(kind, name, f"{_format(node)}, a ring", length))
            self._say(f"PAST({name}, 0) = ({kind}){name};")

    def _needs_variable(self, node: nodes.Node, value: Expression) -> bool:
        if node.name or node in self._history or _is_counted(node):
            return True
        if isinstance(node, _READS):
            return bool(node.table_name)
        if len(value.text) > _LONGEST_INLINE:
            return True
        is_trivial = isinstance(node, nodes.Not | nodes.Sum) and len(node.args) == 1
        return self._uses[node] > 1 and not (is_trivial and node.args[0] in self._variables)

    def _translate(self, node: nodes.Node, args: Sequence[Expression]) -> Expression:
        match node:
            case nodes.Constant():
                return literal(node.low)
            case nodes.Input():
                given = self.shared.names.new(f"{node.name}_code")
                self.parameters[node] = Member(port_type(node), given, _format(node))
                return _call(node, "clamp", given, node.low, node.high)
            case nodes.Setting():
                given = f"settings->{self.shared.settings[node.name].name}"
                return _call(node, "clamp", given, node.low, node.high)
            case nodes.Phase():
                return Expression(self._phase(node.high + 1), node.low, node.high)
            case nodes.Sum():
                return expressions.weighted_sum(list(zip(node.weights, args, strict=True)))
            case nodes.Product():
                return expressions.product(args[0], args[1], node.low, node.high)
            case nodes.Requantise():
                return self._requantise(node, args[0])
            case nodes.Quotient():
                room = min(64 - node.args[1].bits, node.shift) or 1
                top, bottom = (arg.text for arg in args)
                return self._limited(node, _call(node, "divide", top, bottom, node.shift, room))
            case nodes.Negative():
                return expressions.below_zero(args[0])
            case nodes.Not():
                return expressions.negation(args[0])
            case nodes.All():
                return expressions.conjunction(args)
            case nodes.Select():
                return expressions.choice(args[0], args[1], args[2], node.low, node.high)
            case nodes.Lookup():
                entry = f"{self._table(node, node.entries)}[{args[0].text}]"
                return Expression(entry, node.low, node.high)
            case nodes.Delay():
                return Expression(self._past(node, node.samples), node.low, node.high)
            case nodes.State():
                return self._declare(node, self._kept(node))
            case nodes.Hold():
                kept = Expression(self._kept(node), node.low, node.high)
                return self._keep(node, expressions.choice(args[1], args[0], kept, 0, 0).text)
            case nodes.Since():
                count, event = self._kept(node, initial=node.high), args[0].within(Binding.AND)
                event += f" && {count} >= {node.holdoff}" * bool(node.holdoff)
                return self._keep(node, f"{event} ? 0 : {count} + ({count} < {node.high})")
            case nodes.MovingSum():
                return self._moving_sum(node)
            case nodes.Dot():
                return self._dot(node, args[1])
            case nodes.Paced():
                return self._paced(node, args[0], args[1:])
            case nodes.PacedOutput():
                member = self._bodies[node.args[0]].outputs[node.output]
                return Expression(f"{args[0].text}[{node.step}].{member.name}", node.low, node.high)
        raise TypeError(f"cannot translate {node!r}")

    # Variables and what is kept between samples.

    def _say(self, text: str, note: str = "") -> None:
        self.statements.append(Statement(text, note))

    def _variable(self, node: nodes.Node) -> str:
        if node not in self._variables:
            self._variables[node] = self.shared.names.new(self._wanted[node])
        return self._variables[node]

    def _declare(self, node: nodes.Node, text: str, qualifier: str = "const ") -> Expression:
        name, is_bool = self._variable(node), isinstance(node, _CONDITIONS)
        if is_bool:
            self._say(f"{qualifier}bool {name} = {text};")
        else:
            self._say(f"{qualifier}int64_t {name} = {text};", _format(node))
        return Expression(name, node.low, node.high, is_int64=not is_bool)

    def _kept(self, node: nodes.Node, initial: int = 0) -> str:
        """A member for the value that the node had, or was given, on the sample before."""
        name = self.shared.names.new(f"{self._variable(node)}_kept")
        kind = storage_type(node.low, node.high)
        self._homes[node] = Member(kind, name, _format(node), initial=initial)
        self.members.append(self._homes[node])
        return f"s->{name}"

    def _store(self, node: nodes.Node, value: Expression) -> None:
        member = self._homes[node]
        self._say(f"s->{member.name} = ({member.type}){value.within(Binding.UNARY)};")

    def _keep(self, node: nodes.Node, text: str) -> Expression:
        value = self._declare(node, text)
        self._store(node, value)
        return value

    def _past(self, node: nodes.Node, age: int | str) -> str:
        return f"PAST({self._variables[node.args[0]]}, {age})"

    def _phase(self, period: int) -> str:
        if period not in self._phases:
            self._phases[period] = name = self.shared.names.new(f"phase{period}")
            self.members.append(Member("int32_t", name, f"the sample number modulo {period}"))
        return f"s->{self._phases[period]}"

    def _table(self, node: nodes.Node, codes: Codes) -> str:
        return self.shared.table(node.table_name or self._wanted[node], codes)

    # The longer operations.

    def _requantise(self, node: nodes.Requantise, value: Expression) -> Expression:
        if node.shift > 62 and node.rounding != "floor":
            value = literal(0)  # Half a step is beyond any code.
        elif node.shift:
            value = _call(node, f"round_{node.rounding}", value.text, min(node.shift, 63))
        return self._limited(node, value) if node.overflow else value

    def _limited(self, node: nodes.Requantise | nodes.Quotient, value: Expression) -> Expression:
        ends = (node.format.lowest, node.format.highest)
        if not _is_counted(node):
            return _call(node, "clamp", value.text, *ends)
        self.shared.counted.append(node)
        return _call(node, "saturate", value.text, *ends, len(self.shared.counted) - 1, "saturated")

    def _moving_sum(self, node: nodes.MovingSum) -> Expression:
        period = len(node.weights)
        leaving, entering = self._past(node, node.length), self._variables[node.args[0]]
        if node.weights.tolist() != [1]:
            table, now = self._table(node, node.weights), self._phase(period)
            ahead = -node.length % period
            then = f"({now} + {ahead}) % {period}" if ahead else now
            leaving = f"(int64_t){leaving} * {table}[{then}]"
            entering = f"(int64_t){entering} * {table}[{now}]"
        # What leaves goes first, so that no partial sum is longer than the window.
        return self._keep(node, f"(int64_t){self._kept(node)} - {leaving} + {entering}")

    def _dot(self, node: nodes.Dot, row: Expression) -> Expression:
        taps = self._table(node, node.rows if len(node.rows) > 1 else node.rows[0])
        taps += f"[{row.text}]" * (len(node.rows) > 1)
        total = self._declare(node, "0", qualifier="")
        self._say(f"for (int k = 0; k < {node.rows.shape[1]}; k++)")
        self._say(f"    {total.text} += (int64_t){self._past(node, 'k')} * {taps}[k];")
        return total

    def _paced(
        self, node: nodes.Paced, count: Expression, samples: Sequence[Expression]
    ) -> Expression:
        name = self.shared.names.new("paced")
        body = Routine(node.body, self.shared, f"{self.shared.prefix}_{name}")
        self.members.append(Member(f"{body.name}_state", name, "counts its own steps", body=body))
        self._variables[node], self._bodies[node] = name, body
        self._say(f"{body.name}_output {name}[{len(samples)}];")
        self._say(f"memset({name}, 0, sizeof {name});")
        kind = port_type(node.body.inputs[0].node)
        for step, sample in enumerate(samples):
            if step < count.high:
                code = f"({kind}){sample.within(Binding.UNARY)}"
                given = f"&s->{name}, settings, {code}, &{name}[{step}], saturated"
                self._say(f"if ({count.widened().within(Binding.SUM)} > {step})")
                self._say(f"    {body.name}_step({given});")
        return Expression(name, 0, 0)

    def _finish(self) -> None:
        self._say("")
        for key, member in self.outputs.items():
            value = self._values[self.graph.outputs[key].node]
            self._say(f"out->{member.name} = ({member.type}){value.within(Binding.UNARY)};")
        for state, update in self.graph.updates.items():
            self._store(state, self._values[update])
        for period, name in self._phases.items():
            self._say(f"s->{name} = s->{name} == {period - 1} ? 0 : s->{name} + 1;")
        self._say("s->now++;")
        # A value can be needed for its saturation alone, and an input not at all.
        used = words_in(" ".join(statement.text for statement in self.statements))
        unused = [name for name in self._variables.values() if used[name] == 1]
        if self.name != self.shared.prefix or self._bodies:
            unused += [name for name in ("settings", "saturated") if not used[name]]
        for name in unused:
            self._say(f"(void){name};")


def _is_counted(node: nodes.Node) -> bool:
    return isinstance(node, nodes.Requantise | nodes.Quotient) and node.overflow == "saturate"


def _call(node: nodes.Node, function: str, *args: object) -> Expression:
    text = f"{function}({', '.join(map(str, args))})"
    return Expression(text, node.low, node.high, is_int64=True)


def _format(node: nodes.Node) -> str:
    return str(Format(node.bits, node.frac))
