"""Terms that leave one compartment and arrive changed in another."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from models.arithmetic import Expression
from models.deriving.monomials import Key, Monomial, total
from models.deriving.pairing import Pairing, Piece
from models.scope import TOTAL
from models.symbols import split_name


class Mismatch(NamedTuple):
    """`source` loses `lost`, or should, and `target` gains `gained`."""

    source: str
    lost: Expression
    target: str
    gained: Expression
    kind: Literal["changed", "same sign", "never lost", "risen"] = "changed"


def mismatches(pairing: Pairing) -> Iterator[Mismatch]:
    loose = [piece for piece in pairing.left if pairing.drivers(piece.parts[0]) and not _is_a_total(piece.owner)]
    losses = [piece for piece in loose if not piece.is_gain]
    # One rate at which several compartments empty is a death rate.
    common = Counter(_rate(pairing, p.parts[0]) for p in losses if pairing.drivers(p.parts[0]) == {p.owner})
    suspects = [loss for loss in losses if common[_rate(pairing, loss.parts[0])] < 2]
    for gain in (piece for piece in loose if piece.is_gain and not _is_counted(pairing, piece)):
        scored = [(_likeness(pairing, loss, gain), loss) for loss in suspects if loss.owner != gain.owner]
        likeness, loss = max(scored, key=lambda pair: pair[0], default=(0, gain))
        if likeness:
            yield Mismatch(loss.owner, total(loss.amount), gain.owner, total(gain.amount))
        else:
            yield from _from_nowhere(pairing, gain, [each for each in losses if each not in suspects])
    for index, one in enumerate(loose):
        for other in loose[:index]:
            if _should_be_opposite(pairing, one, other):
                yield Mismatch(other.owner, total(other.parts), one.owner, total(one.parts), "same sign")
    for source, target, parts in pairing.moves:  # a number that covers only a part of the loss
        for loss in losses:
            if loss.owner == source and loss.parts[0].key == parts[0].key and _rate(pairing, parts[0]):
                whole = parts[0].sized(parts[0].size - loss.parts[0].size)
                if common[_rate(pairing, parts[0])] < 2:
                    yield Mismatch(source, total([whole]), target, total(parts))


def _is_a_total(name: str) -> bool:
    """Its equation repeats the terms of the others."""
    return split_name(name)[0] == TOTAL


def _from_nowhere(pairing: Pairing, gain: Piece, deaths: list[Piece]) -> Iterator[Mismatch]:
    """A gain in proportion to one compartment, of people who die as the others do."""
    part, gained = gain.parts[0], total(gain.amount)
    (source, *others), states = pairing.drivers(part), part.only(pairing.varies).key
    if others or states != {(source, 1)} or len(gain.parts) > 1:
        return
    if source == gain.owner:
        alike = [each for each in deaths if _rate(pairing, each.parts[0]) == _rate(pairing, part)]
        yield from (Mismatch(each.owner, total(each.amount), source, gained, "risen") for each in alike[:1])
    elif any(each.owner == gain.owner for each in deaths) and not any(gain.owner in move[:2] for move in pairing.moves):
        is_matched = any(_should_be_opposite(pairing, gain, other) for other in pairing.left)
        yield from [Mismatch(source, gained, gain.owner, gained, "never lost")] * (not is_matched)


def _rate(pairing: Pairing, part: Monomial) -> Key:
    return part.only(lambda factor: not pairing.varies(factor)).key


def _is_counted(pairing: Pairing, gain: Piece) -> bool:
    """Whether it repeats a flow, as a counter of cases does."""
    return any(parts[0].key == gain.parts[0].key and target != gain.owner for _, target, parts in pairing.moves)


def _should_be_opposite(pairing: Pairing, one: Piece, other: Piece) -> bool:
    first, second = one.parts[0], other.parts[0]
    same = one.owner != other.owner and (first.key, first.size) == (second.key, second.size)
    drivers = pairing.drivers(first)
    return same and len(drivers) < 3 and not drivers.isdisjoint({one.owner, other.owner})


def _likeness(pairing: Pairing, loss: Piece, gain: Piece) -> int:
    """0 where the two have no more in common than any two terms."""
    lost, gained = loss.parts[0], gain.parts[0]
    rates, states = (
        [_rate(pairing, each) for each in (lost, gained)],
        [e.only(pairing.varies).key for e in (lost, gained)],
    )
    if states[0] == {(loss.owner, 1)} and states[1] == {(loss.owner, 1), (gain.owner, 1)} and rates[0] == rates[1]:
        return 0  # in shares, the deaths of some raise the share of all
    if rates[0] and rates[0] == rates[1]:
        return 3 + len(states[0] & states[1])
    shared = len(rates[0] & rates[1])
    if states[0] != states[1]:
        return int(bool(shared) and len(pairing.drivers(lost) & pairing.drivers(gained)) > 1)
    is_shed_or_fed = len(pairing.drivers(lost)) == 1 or gain.owner in pairing.drivers(lost)
    return 0 if is_shed_or_fed and lives_apart(pairing, gain.owner) else 2 + shared


def lives_apart(pairing: Pairing, name: str) -> bool:
    """As a pathogen, a predator or an immune cell does: it is made and it decays, and has a part in others’ fate."""
    if any(name in move[:2] for move in pairing.moves):
        return False
    losses = [piece for piece in pairing.left if not piece.is_gain and pairing.drivers(piece.parts[0])]
    own, others = (
        {_rate(pairing, loss.parts[0]) for loss in losses if (loss.owner == name) == wanted} for wanted in (True, False)
    )
    acts = any(name in pairing.compartments_in(tree) for other, tree in pairing.equations.items() if other != name)
    return bool(own) and own.isdisjoint(others) and acts
