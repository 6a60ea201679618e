"""Terms that leave one compartment and arrive changed in another."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from models.arithmetic import Expression
from models.deriving.monomials import Key, Monomial, total
from models.deriving.pairing import Pairing, Piece


class Mismatch(NamedTuple):
    """`source` loses `lost`, and `target` gains `gained`; or, with `same_sign`, both lose or both gain it."""

    source: str
    lost: Expression
    target: str
    gained: Expression
    same_sign: bool = False


def mismatches(pairing: Pairing) -> Iterator[Mismatch]:
    loose = [piece for piece in pairing.left if pairing.drivers(piece.parts[0])]
    losses = [piece for piece in loose if not piece.is_gain]
    # One rate at which several compartments empty is a death rate.
    common = Counter(_rate(pairing, p.parts[0]) for p in losses if pairing.drivers(p.parts[0]) == {p.owner})
    suspects = [loss for loss in losses if common[_rate(pairing, loss.parts[0])] < 2]
    for gain in (piece for piece in loose if piece.is_gain and not _is_counted(pairing, piece)):
        scored = [(_likeness(pairing, loss, gain, losses), loss) for loss in suspects if loss.owner != gain.owner]
        likeness, loss = max(scored, key=lambda pair: pair[0], default=(0, gain))
        if likeness:
            yield Mismatch(loss.owner, total(loss.amount), gain.owner, total(gain.amount))
    for index, one in enumerate(loose):
        for other in loose[:index]:
            if _should_be_opposite(pairing, one, other):
                yield Mismatch(other.owner, total(other.parts), one.owner, total(one.parts), same_sign=True)
    for source, target, parts in pairing.moves:  # a number that covers only a part of the loss
        for loss in losses:
            if loss.owner == source and loss.parts[0].key == parts[0].key and _rate(pairing, parts[0]):
                whole = parts[0].sized(parts[0].size - loss.parts[0].size)
                if common[_rate(pairing, parts[0])] < 2:
                    yield Mismatch(source, total([whole]), target, total(parts))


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


def _likeness(pairing: Pairing, loss: Piece, gain: Piece, losses: list[Piece]) -> int:
    """0 where the two have no more in common than any two terms."""
    lost, gained = loss.parts[0], gain.parts[0]
    rates, states = (
        [_rate(pairing, each) for each in (lost, gained)],
        [e.only(pairing.varies).key for e in (lost, gained)],
    )
    if rates[0] and rates[0] == rates[1]:
        return 3 + len(states[0] & states[1])
    shared = len(rates[0] & rates[1])
    if states[0] != states[1]:
        return int(bool(shared) and len(pairing.drivers(lost) & pairing.drivers(gained)) > 1)
    return 0 if len(pairing.drivers(lost)) == 1 and _is_a_pathogen(pairing, gain.owner, losses) else 2 + shared


def _is_a_pathogen(pairing: Pairing, name: str, losses: list[Piece]) -> bool:
    """It is made and it decays, apart from the people, and it has a part in what happens to them."""
    if any(name in move[:2] for move in pairing.moves):
        return False
    own, others = (
        {_rate(pairing, loss.parts[0]) for loss in losses if (loss.owner == name) == wanted} for wanted in (True, False)
    )
    acts = any(name in pairing.compartments_in(tree) for other, tree in pairing.equations.items() if other != name)
    return bool(own) and own.isdisjoint(others) and acts
