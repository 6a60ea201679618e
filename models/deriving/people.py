"""Who belongs in an N that the equations use, but do not define."""

from collections.abc import Collection

from models.deriving.misprints import lives_apart, mismatches
from models.deriving.pairing import Pairing
from models.deriving.proposing import reached
from models.scope import TOTAL


def one_population(pairing: Pairing, signed: Collection[str]) -> set[str]:
    """All but counters. Nobody if there are several populations, or a pathogen: N could then be anything."""
    # In N δ I, it is the number of virions from a cell.
    misprinted = [each for each in mismatches(pairing) if TOTAL not in each.gained.names() - each.lost.names()]
    pairs = [*(move[:2] for move in pairing.moves), *((each.source, each.target) for each in misprinted)]
    links = {*pairs, *((b, a) for a, b in pairs)}
    linked = {name for name, _ in links}
    formulas = [*pairing.equations.values(), *(tree for name, tree in pairing.terms.items() if name != TOTAL)]
    people = (linked | {name for tree in formulas for name in tree.names()}).intersection(pairing.equations) - {*signed}
    if not linked:
        return set(pairing.equations) - {*signed}
    is_one = reached([min(linked)], links) == linked and not any(lives_apart(pairing, name) for name in people - linked)
    return people if is_one else set()
