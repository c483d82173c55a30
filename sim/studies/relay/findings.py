"""What a run says about the line: its faults, where they lie, and a log of events."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....model.estimators import Phasors, Samples
from ....model.relay import COUNTS, LOOPS, Decisions, Relay, Scheme, Settings, Timing, fault_name
from ....model.relay.elements.all_loops import WEDGE_DEG
from ....model.relay.loops import LOOP_ROTATIONS, LOOP_WEIGHTS
from ....model.relay.reference import loop_phasors, sequences
from ....model.relay.trip import counted

ZONES = (1, 2, 3)
# The cycles after a fault's start in which its phasors have settled and no breaker has opened.
_SETTLED_CYCLES = (1.125, 6.125)
_OPENED_SHARE = 1 / 4  # Of the fault's current. A saturated CT leaves more.
# A fault of one or two phases makes a V2 of a third or more of what it takes from V1.
_EVEN_SHARE = 1 / 8
_LEAST_SAG = 1 / 16  # Of V1. Beside a smaller sag, a line's standing V2 is too large to tell.
_ZONE1_CYCLES = 1.5  # What zone 1 trips for picked up within this.
_HIDDEN_CYCLES = 4  # A trip this soon after a pickup that dropped out is for the same fault.


@dataclass(frozen=True)
class Finding:
    """One fault that a zone picked up. Times are from the record's first sample.

    Attributes:
        fault: Its type, such as "AG" or "BC".
        distance_km: From the relay.
        detected_s: When it was detected.
        zone: The zone that tripped, if one did.
        trip_time_s: When the relay tripped, if it did.
        span: The samples of its run that it lasts.
        settled: Those at which its phasors had settled.
        tripped_by: The name of the element that tripped.
    """

    fault: str
    distance_km: float
    detected_s: float
    zone: int | None
    trip_time_s: float | None
    span: slice
    settled: NDArray[np.intp]
    tripped_by: str | None = None

    @property
    def cause(self) -> str:
        """What tripped: the zone, or else a user's element."""
        return f"zone {self.zone}" if self.zone else str(self.tripped_by)

    @property
    def loop(self) -> str:
        """The one of `LOOPS` that measures it."""
        return faulted_loop(self.fault)


@dataclass(frozen=True)
class LogEntry:
    time_s: float
    event: str


def faulted_loop(fault: str) -> str:
    """The one of `LOOPS` that measures a fault type."""
    return fault if fault in LOOPS else fault[:2]


def spans(flags: NDArray[np.bool_], bridge: int = 0) -> list[slice]:
    """The runs of true samples. Gaps shorter than `bridge` do not part them."""
    starts, stops = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).T
    parted = np.flatnonzero(starts[1:] - stops[:-1] >= bridge)
    pairs = zip(
        np.r_[starts[:1], starts[parted + 1]], np.r_[stops[parted], stops[-1:]], strict=True
    )
    return [slice(int(start), int(stop)) for start, stop in pairs]


def find_faults(
    phasors: Phasors, decisions: Decisions, times: Samples, settings: Settings, timing: Timing
) -> list[Finding]:
    """The faults of one run: each pickup that trips, or lasts for a cycle."""
    n, scheme = timing.cycle, settings.scheme
    picked = np.any([decisions[name] for name in scheme.pickups], axis=0)
    calling = np.any([decisions["operating"], *_direct_calls(decisions, scheme)], axis=0)
    changes = spans(decisions["detected"] > 0, n // 2)
    instant, findings = ("pickup1", *scheme.direct_trips), []
    for span in _joined(spans(picked, n), calling, n):
        calls = span.start + np.flatnonzero(calling[span])
        if not calls.size and picked[span].sum() < n:
            continue
        trip = int(calls[0]) if calls.size else None
        zone = None if trip is None else int(decisions["operating"][trip]) or None
        first = span.start
        if trip is not None and zone == 1:  # The other zones may have picked up another fault.
            first = max(first, trip - timing.samples(_ZONE1_CYCLES))
            first += int(np.any([decisions[name][first:] for name in instant], axis=0).argmax())
        # A change that began long before the pickup is some other disturbance. The raw samples can
        # pick up just ahead of the fault detector.
        begun = [c.start for c in changes if span.start - 2 * n <= c.start <= first + COUNTS]
        start = min(begun[-1], first) if begun else span.start
        settled = _settled(start, span.start + np.flatnonzero(picked[span]), phasors, n)
        types = decisions["selected"][settled]
        commonest = int(np.bincount(types).argmax())
        settled, fault = settled[types == commonest], str(fault_name(commonest))
        if "any_loop" in decisions and decisions["any_loop"][settled].mean() > 0.5:
            fault = _fault_inside(phasors, settled, fault, settings)
        before = start - timing.lookback if begun and start > timing.start_up else None
        if before is not None and _sags_evenly(phasors, settled, before):
            fault = "ABC"
        findings.append(
            Finding(
                fault=fault,
                distance_km=_distance_km(phasors, faulted_loop(fault), settled, before, settings),
                detected_s=float(times[start]),
                zone=zone,
                trip_time_s=None if trip is None else float(times[trip]),
                span=slice(start, span.stop),
                settled=settled,
                tripped_by=None if trip is None else _tripped_by(decisions, scheme, trip),
            )
        )
    return findings


def _direct_calls(decisions: Decisions, scheme: Scheme) -> list[NDArray[np.bool_]]:
    return [counted(decisions[name] > 0) for name in scheme.direct_trips]


def _joined(pickups: list[slice], calling: NDArray[np.bool_], n: int) -> list[slice]:
    """A second fault can hide the first from the zones for a while, before it trips."""
    joined: list[slice] = []
    for span in pickups:
        soon = joined and span.start - joined[-1].stop < _HIDDEN_CYCLES * n
        if soon and calling[span].any() and not calling[joined[-1]].any():
            span = slice(joined.pop().start, span.stop)
        joined.append(span)
    return joined


def _tripped_by(decisions: Decisions, scheme: Scheme, sample: int) -> str:
    """The name of the element that called for the trip on this sample."""
    zone1 = decisions["operating"][sample] == 1
    for element in reversed(scheme.elements):
        output = element.trips or (element.picks_up if zone1 else None)
        if output and decisions[output][sample - COUNTS + 1 : sample + 1].all():
            return element.name
    return "distance"


def _fault_inside(
    phasors: Phasors, settled: NDArray[np.intp], selected: str, settings: Settings
) -> str:
    """Of two faults at once, the loop ahead that lies most squarely on the line within zone 1."""
    v, i = loop_phasors(phasors[:, settled], settings.line)
    drop = i * settings.line.z1_ohm
    aside = abs(np.angle((settings.zone1.reach * drop - v) * drop.conj(), deg=True))
    v1, _, turns = _in_rotation(phasors, slice(None))
    ahead = (drop * np.outer(turns, v1[settled]).conj()).real > 0
    degrees = np.median(np.where(ahead, aside, 180), axis=1)
    return (
        selected
        if degrees[LOOPS.index(faulted_loop(selected))] < WEDGE_DEG[0]
        else LOOPS[degrees.argmin()]
    )


def _sags_evenly(phasors: Phasors, settled: NDArray[np.intp], before: int) -> bool:
    """Whether the voltages show a fault of all three phases, whatever saturated CTs make of it."""
    v1, v2, _ = _in_rotation(phasors, before)
    healthy = abs(v1[before])
    sag = healthy - np.median(abs(v1[settled]))
    return bool(sag > _LEAST_SAG * healthy and np.median(abs(v2[settled])) < _EVEN_SHARE * sag)


def _in_rotation(phasors: Phasors, judged_at: int | slice) -> tuple[Phasors, Phasors, Phasors]:
    """V1, V2 and each loop's healthy voltage over V1, in the rotation that those samples show."""
    _, abc, acb = sequences(phasors[:3])
    if abs(abc[judged_at]).sum() > abs(acb[judged_at]).sum():
        return abc, acb, LOOP_ROTATIONS
    return acb, abc, LOOP_ROTATIONS.conj()


def _settled(start: int, picked: NDArray[np.intp], phasors: Phasors, n: int) -> NDArray[np.intp]:
    """The picked-up samples whose windows hold the fault and neither of its ends."""
    first = max(start + _SETTLED_CYCLES[0] * n, picked[0])
    last = min(first + np.ptp(_SETTLED_CYCLES) * n, picked[-1] - n // 2)
    # As the breaker opens, the voltages behind it fall too, and the zones go on picking up.
    amperes = abs(phasors[3:, picked]).max(axis=0)
    opened = picked[(picked > first) & (amperes < _OPENED_SHARE * np.median(amperes))]
    last = min(last, opened[0] - n) if opened.size else last
    chosen = picked[(picked >= first) & (picked <= last)]
    if chosen.size:
        return chosen
    # Too short to settle: take what lies nearest to a whole cycle of it.
    return picked[np.argsort(abs(picked - (start + n)), kind="stable")[:COUNTS]]


def _distance_km(
    phasors: Phasors, loop: str, settled: NDArray[np.intp], before: int | None, settings: Settings
) -> float:
    """Takagi's method: the change in current is in phase with the voltage across the fault."""
    index, line = LOOPS.index(loop), settings.line
    v, i = (loops[index] for loops in loop_phasors(phasors[:, settled], line))
    weights = LOOP_WEIGHTS[index] - LOOP_WEIGHTS[index].mean()
    change = weights @ phasors[3:, settled]
    if before is not None:
        change = change - weights @ phasors[3:, before]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (v * change.conj()).imag / (line.z1_ohm * i * change.conj()).imag
    return float(np.median(shares) * line.length_km)


def event_log(
    decisions: Decisions, findings: list[Finding], times: Samples, relay: Relay
) -> list[LogEntry]:
    """Pickups shorter than the counts, and dropouts shorter than a cycle, are left out."""
    n = relay.timing.cycle
    entries = [(span.start, "disturbance detected") for span in spans(decisions["detected"] > 0, n)]
    labels = {
        output: label
        for element in relay.scheme.elements
        for output, label in element.outputs.items()
        if output != element.picks_up  # It shows as zone 1, and in the trip's own entry.
    }
    for output, label in (labels | {f"pickup{k}": f"zone {k}" for k in reversed(ZONES)}).items():
        flags = decisions[output] > 0
        for span in spans(flags, n):
            if flags[span].sum() >= COUNTS:
                entries.append((span.start, f"{label} picked up"))
                if span.stop < len(times):
                    entries.append((span.stop, f"{label} dropped out"))
    log = [LogEntry(float(times[sample]), event) for sample, event in entries]
    for found in findings:
        if found.trip_time_s is not None:
            event = f"TRIP by {found.cause}: {found.fault} at {found.distance_km:.1f} km"
            if found.zone and found.tripped_by != "distance":
                event += f" ({found.tripped_by})"
            log.append(LogEntry(found.trip_time_s, event))
    return sorted(log, key=lambda entry: entry.time_s)
