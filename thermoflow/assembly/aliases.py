"""Removes equations that only say that two unknowns are equal or opposite."""

from __future__ import annotations

from thermoflow.assembly.flat import FlatModel, Kind, Slot


class _SignedSets:
    def __init__(self, count: int) -> None:
        self.parent = [(number, 1) for number in range(count)]

    def find(self, member: int) -> tuple[int, int]:
        path = []
        while self.parent[member][0] != member:
            path.append(member)
            member = self.parent[member][0]
        sign = 1
        for step in reversed(path):
            sign *= self.parent[step][1]
            self.parent[step] = member, sign
        return member, sign


def remove_aliases(flat: FlatModel) -> None:
    """Merge aliases into the member with the most telling name. Every name stays readable."""
    slots = flat.slots
    sets = _SignedSets(len(slots))
    remaining = []
    for equation in flat.statements.equations:
        plain = len(equation.args) == 2 and all(
            slots[v].kind is Kind.UNKNOWN and slots[v].primitive < 0 for v in equation.args
        )
        if plain and equation.form.alias_sign:
            (first, first_sign), (second, second_sign) = map(sets.find, equation.args)
            if first != second:
                if _rank(slots[second]) > _rank(slots[first]):
                    first, second = second, first
                sign = first_sign * second_sign * equation.form.alias_sign
                sets.parent[second] = first, sign
                _absorb(slots[first], slots[second], sign)
                continue
        remaining.append(equation)
    flat.statements.equations = remaining
    targets = [sets.find(number) for number in range(len(slots))]
    for number, slot in enumerate(slots):
        if slot.primitive >= 0:
            kept, sign = targets[slot.primitive]
            targets[number] = slots[kept].derivative, sign
    flat.renumber(targets)


def _rank(slot: Slot) -> tuple[bool, bool, bool]:
    return slot.derivative >= 0, slot.declaration is not None and slot.confidence >= 0, not slot.is_hidden


def _absorb(kept: Slot, other: Slot, sign: int) -> None:
    if other.confidence > kept.confidence:
        kept.value, kept.confidence = sign * other.value, other.confidence
    if other.declaration is not None and other.declaration.nominal is not None:
        kept.nominal = other.nominal
    low, high = (other.low, other.high) if sign > 0 else (-other.high, -other.low)
    kept.low, kept.high = max(kept.low, low), min(kept.high, high)
    kept.unit = kept.unit or other.unit
    kept.is_total |= other.is_total
    kept.stays_state |= other.stays_state
