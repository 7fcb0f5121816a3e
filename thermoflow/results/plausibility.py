"""What no real equipment does, judged by a component's ports alone. docs/checks.md gives the rules."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import casadi as ca

from thermoflow.assembly.program import column
from thermoflow.errors import ModelError
from thermoflow.media.merging import cse
from thermoflow.results.ports import LEAST_FLOW, Boundary, Outline, PortFlow, Stream

_START_UP = 900.0  # s
_CROSS_ALLOWED = 0.1  # K
_WET_QUALITIES = 0.02, 0.99  # below these the machine is a pump
_LEAST_PRESSURE_RATIO = 1.01
# The property tables are not consistent to the last digit.
_ENTROPY_NOISE, _ENTROPY_SHARE = 0.01, 1e-3  # J/(kg K), and of what a stream gains or loses


class Rule(NamedTuple):
    """`text` takes a figure. A run may break the rule for `grace` seconds, as it does when it starts."""

    text: str
    grace: float = 0.0


class Verdict(NamedTuple):
    is_broken: Any
    figure: Any
    rule: Rule


_WET = Rule("there is liquid in its suction, at a quality of {:.2f}. Give the gas some superheat", _START_UP)
_NO_LIFT = Rule(
    "it moves gas with no lift, at a pressure ratio of {:.3g}, so its power and any COP mean nothing. "
    "The discharge pressure must lie above the suction pressure",
    _START_UP,
)
_UPHILL = Rule("the pressure rises by {:.3g} Pa along the flow with no work done, which destroys entropy")
_TOO_EFFICIENT = Rule(
    "the entropy of the fluid falls by {:.3g} J/(kg K) as its pressure rises, against the second law. "
    "Look for an isentropic efficiency above 1"
)
_TOO_LITTLE_POWER = Rule(
    "its power is {:.0%} of the least that the second law allows for this pressure rise, so a COP from it "
    "may lie above Carnot's"
)
_TURBINE = Rule(
    "the pressure falls across it and it gives back {:.3g} W, more than an ideal turbine could: that "
    "destroys entropy. A pump or compressor needs a positive head"
)
_CROSS = Rule("its temperatures cross by {:.3g} K, so heat flows from cold to hot, against the second law")
_DESTROYS = Rule("it destroys {:.3g} W/K of entropy, against the second law. Check the signs of its flows")
_ABOVE_CARNOT = Rule("its COP lies above Carnot's: it destroys {:.3g} W/K of entropy, against the second law")


@lru_cache(maxsize=500)
def judge(outline: Outline, arguments: int, is_at_rest: bool) -> tuple[Any, list[Rule]]:
    """The rules that apply, and a function of the arguments: whether each is broken, and its figure."""
    symbols = ca.SX.sym("x", arguments)
    part, verdicts = Boundary(outline, symbols), list[Verdict]()
    for stream in part.streams:
        with suppress(ModelError):  # a user's medium may lack a property, and the rule then does not apply
            verdicts += _suction(part, stream)
    # What a component stores is not seen at its ports, so its balances only count while nothing changes.
    if is_at_rest or not part.rates:
        is_still = _all(*(rate == 0 for rate in part.rates))
        with suppress(ModelError):
            for verdict in _second_law(part):
                verdicts.append(verdict._replace(is_broken=_all(is_still, verdict.is_broken)))
    if not verdicts:
        return None, []
    results = cse([column(v.is_broken for v in verdicts), column(v.figure for v in verdicts)])
    return ca.Function("plausibility", [symbols], results), [verdict.rule for verdict in verdicts]


def _all(*conditions: Any) -> Any:
    return reduce(ca.logic_and, conditions, ca.SX(1))


def _any(*conditions: Any) -> Any:
    return reduce(ca.logic_or, conditions, ca.SX(0))


def _suction(part: Boundary, stream: Stream) -> Iterator[Verdict]:
    inlet = stream.inlet
    if stream.keeps_pressure or stream.keeps_enthalpy or not inlet.fluid.two_phase:
        return
    ratio, quality = stream.outlet.p / inlet.p, inlet.fluid.quality(inlet.p, inlet.h)
    is_wet = _all(quality > _WET_QUALITIES[0], quality < _WET_QUALITIES[1], inlet.p < inlet.fluid.p_critical)
    yield Verdict(_all(stream.flows, ratio > _LEAST_PRESSURE_RATIO, is_wet), quality, _WET)
    # What has a power, exchanges no heat and works on a gas is a compressor, even if it does next to nothing.
    if part.watts and len(part.circuits) == 1 and not (part.has_surroundings or part.heat_ports):
        is_idle = _all(ratio <= _LEAST_PRESSURE_RATIO, ca.fabs(stream.rise) < 3e3)
        yield Verdict(_all(stream.flows, quality > 0.9, is_idle), ratio, _NO_LIFT)


def _second_law(part: Boundary) -> Iterator[Verdict]:
    are_streams = len(part.streams) == len(part.circuits)
    if len(part.circuits) == 1 and not part.heat_ports:
        if are_streams:
            yield from _machine(part, part.streams[0])
            return
        ports = part.circuits[0]
        is_isobaric = all(ca.is_equal(port.p, ports[0].p) for port in ports)
        if is_isobaric and (part.senders == 1 or all(ca.is_equal(port.h, ports[0].h) for port in ports)):
            return  # it can only mix, or divide

    inflows = [Q for _, Q in part.heat_ports]
    inflows += [port.m_flow * (port.h - ports[0].h) for ports in part.circuits for port in ports[1:]]
    supplied, turnover = -sum(inflows), sum(map(ca.fabs, inflows))
    is_closed = _all(turnover > 1e-6, *map(_conserves_mass, part.circuits))
    is_passive = _all(is_closed, ca.fabs(supplied) < 1e-4 * turnover)
    # Energy that bypasses the ports counts as work, the kindest view, if it is one of the declared powers.
    is_declared = _any(
        not part.watts, *(ca.fabs(ca.fabs(W) - supplied) < 0.01 * supplied for W in part.watts)
    )
    is_driven = _all(is_closed, supplied >= 1e-4 * turnover, is_declared)

    cross = None
    if are_streams and len(part.streams) == 2 and not part.heat_ports:
        cross = _cross_of_streams(*part.streams)
    elif are_streams and len(part.streams) == 1:
        cross = _cross_with_walls(part.streams[0], [T for T, _ in part.heat_ports])
    if cross is not None:
        is_crossed = _all(is_passive, cross > _CROSS_ALLOWED, *(stream.flows for stream in part.streams))
        yield Verdict(is_crossed, cross, _CROSS)
        is_passive = _all(is_passive, ca.logic_not(is_crossed))

    destroyed, noise = sum(Q / T for T, Q in part.heat_ports), 1e-7 * turnover
    for ports in part.circuits:
        share = _ENTROPY_SHARE
        if (first := ports[0]).fluid.two_phase:
            # A blend keeps its composition here, so its entropy is only as sure as its glide is narrow.
            share += 1 - first.fluid.T_bubble(first.p) / first.fluid.T_dew(first.p)
        for port in ports[1:]:
            entropy = port.entropy_above(first)
            least = 1e-9 if ca.is_equal(port.p, first.p) else _ENTROPY_NOISE
            destroyed += port.m_flow * entropy
            noise += ca.fabs(port.m_flow) * (least + share * ca.fabs(entropy))
    yield Verdict(_all(is_passive, destroyed > noise), destroyed, _DESTROYS)
    yield Verdict(_all(is_driven, destroyed > noise), destroyed, _ABOVE_CARNOT)


def _conserves_mass(ports: list[PortFlow]) -> Any:
    flows = [port.m_flow for port in ports]
    return ca.fabs(sum(flows)) <= 1e-4 * (sum(map(ca.fabs, flows)) + LEAST_FLOW)


def _machine(part: Boundary, stream: Stream) -> Iterator[Verdict]:
    """One stream and no other port: a valve, pump, compressor or turbine."""
    if stream.keeps_pressure:
        return
    inlet, outlet, rise = stream.inlet, stream.outlet, stream.rise
    head = outlet.p - inlet.p
    lifts = _all(stream.flows, head > 1e-4 * inlet.p + 10)
    if stream.keeps_enthalpy:
        yield Verdict(lifts, head, _UPHILL)
        return
    entropy = outlet.entropy_above(inlet)
    loses_entropy = entropy < -_ENTROPY_NOISE - 1e-5 * ca.fabs(rise)
    T_kindest = ca.if_else(entropy > 0, ca.fmax(inlet.T, outlet.T), ca.fmin(inlet.T, outlet.T))
    least_power, taken_up = inlet.m_flow * (rise - T_kindest * entropy), inlet.m_flow * rise
    # In a cooler the heat dwarfs the work of the change in pressure.
    is_machine = ca.fabs(rise) < 10 * ca.fabs(rise - (inlet.T + outlet.T) / 2 * entropy)
    power = reduce(ca.fmax, part.watts, ca.SX(0))
    power = ca.if_else(power > 0, power, reduce(ca.fmax, map(ca.fabs, part.watts), ca.SX(0)))
    # A cooled machine may lower the entropy, but then it takes more power than stays in the fluid.
    may_be_cooled = power > 1.01 * ca.fabs(taken_up) if part.watts else part.has_surroundings
    is_too_efficient = _all(lifts, is_machine, loses_entropy, ca.logic_not(may_be_cooled))
    yield Verdict(is_too_efficient, -entropy, _TOO_EFFICIENT)
    if part.watts:
        is_short = power < 0.98 * least_power - inlet.m_flow * T_kindest * _ENTROPY_NOISE
        is_short = _all(lifts, is_machine, is_short, ca.logic_not(is_too_efficient))
        yield Verdict(is_short, power / least_power, _TOO_LITTLE_POWER)
    if not part.has_surroundings:
        yield Verdict(_all(stream.flows, head < 0, is_machine, loses_entropy), -taken_up, _TURBINE)


def _kindest_pressure(stream: Stream) -> Any:
    """Where the pressure falls is unknown. Late keeps a cooled stream warm, and early a heated one cold."""
    inlet, outlet = stream.inlet.p, stream.outlet.p
    return inlet if stream.keeps_pressure else ca.if_else(stream.rise < 0, inlet, outlet)


def _cross_of_streams(one: Stream, other: Stream) -> Any:
    """The worst cross in counterflow, which no other arrangement can better."""
    shares: list[Any] = [k / 6 for k in range(1, 7)]
    sides = []
    for stream, first, last in ((one, one.inlet, one.outlet), (other, other.outlet, other.inlet)):
        fluid, p, span = first.fluid, _kindest_pressure(stream), last.h - first.h
        sides.append((fluid, p, first.h, span))
        for h in (fluid.h_bubble(p), fluid.h_dew(p)) if fluid.two_phase else ():
            shares.append(ca.fmin(ca.fmax((h - first.h) / span, 0), 1))

    def cross_at(share: Any) -> Any:
        T_one, T_other = (fluid.T(p, h + share * span) for fluid, p, h, span in sides)
        return ca.sign(one.rise) * (T_one - T_other)

    place, worst = ca.SX(0), cross_at(0)
    for step in (1 / 12, 1 / 24, 0):  # each round looks closer around the worst place so far
        for share in shares:
            cross = cross_at(share)
            place, worst = ca.if_else(cross > worst, share, place), ca.fmax(cross, worst)
        shares = [ca.fmax(place - step, 0), ca.fmin(place + step, 1)]
    return worst


def _cross_with_walls(stream: Stream, walls: list[Any]) -> Any:
    """How far a heated stream ends above the hottest wall, or a cooled one below the coldest."""
    T = stream.outlet.fluid.T(_kindest_pressure(stream), stream.outlet.h)
    return ca.if_else(stream.rise > 0, T - reduce(ca.fmax, walls), reduce(ca.fmin, walls) - T)
