"""The statements, sorted and parsed: what has an equation, and what a value."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from models.arithmetic import Expression, apply, constant_value, named, number
from models.equations.cases import Case, joined_cases
from models.equations.formulas import AT_START, Context, Use, read_cases, read_formula
from models.equations.left_sides import Left, read_left
from models.equations.mistakes import Ambiguity, Span, mistake
from models.equations.plain import FRACTION, GAP
from models.equations.statements import Statement, Text
from models.equations.tokens import Vocabulary
from models.equations.values import TIME_UNITS, bare_value
from models.equations.words import WORD, compact
from models.expression import MAX_TOKENS, NUMBER, RESERVED
from models.locating import line_and_column
from models.scope import TIME

_ARITHMETIC = re.compile(f"[-+*/{FRACTION}]")
_BOUND = re.compile(rf"{GAP}(?:>=?|≥){GAP}0$")


class Entry(NamedTuple):
    """Where a key is defined."""

    left: Left
    right: Span
    comment: str = ""
    unit: str = ""


@dataclass
class Sheet:
    """All by key. A start is a value whose key ends in AT_START."""

    text: Text
    entries: dict[str, Entry] = field(default_factory=dict)
    equations: dict[str, Expression] = field(default_factory=dict)
    values: dict[str, Expression] = field(default_factory=dict)
    uses: dict[str, Use] = field(default_factory=dict)
    time_unit: str = ""

    def __post_init__(self) -> None:
        text, self._functions = self.text, dict[str, Callable[[list[Expression], int], Expression]]()
        self._open: list[Entry] = []  # the functions whose bodies are being read
        given: dict[str, list[Entry]] = defaultdict(list)
        statements = list(text.statements())
        for statement in statements:
            for entry in self._entries(statement, statements):
                given[self._key(entry.left)].append(entry)
        self.entries = {key: entries[0] for key, entries in given.items()}
        derivatives = {key: entry.left for key, entry in self.entries.items() if entry.left.kind == "derivative"}
        if not derivatives:
            raise mistake(0, "There is no equation yet. Write one for each compartment, as in D^α S = −β S I.")
        self.orders = {key: text.spelling.key(left.order) for key, left in derivatives.items() if left.order}
        symbols = [order for order in self.orders.values() if not re.fullmatch(NUMBER, order)]
        self.vocabulary = Vocabulary(
            defined={*(key.removesuffix(AT_START) for key in given), *symbols},
            compartments=derivatives,
            orders=symbols,
            is_flat=any(left.is_flat for left in derivatives.values()),
        )
        for key, entry in self.entries.items():
            if entry.left.kind == "function":
                self._functions[key] = self._function(entry)
        for key, entries in given.items():
            if entries[0].left.kind != "function" or len(entries) > 1:
                (self.equations if key in derivatives else self.values)[key] = self._formula(entries)

    @property
    def context(self) -> Context:
        return Context(self.text, self.vocabulary, self._functions, self.uses)

    def word(self, key: str) -> str:
        """As the text has it."""
        return self.entries[key].left.word if key in self.entries else self.uses[key].word

    def place(self, key: str) -> int:
        return self.entries[key].left.span.start if key in self.entries else self.uses[key].span.start

    def _key(self, left: Left) -> str:
        key = self.text.spelling.key(left.word)
        if key == TIME or key in RESERVED:
            raise mistake(
                left.span.start, f"{key} stands for {'time' if key == TIME else 'a function'}. Choose another name."
            )
        return key + AT_START * (left.kind == "start")

    def _entries(self, statement: Statement, everything: list[Statement]) -> list[Entry]:
        """In a chain such as E(0) = R(0) = 0, each gets the last side, unless the next is a plain name."""
        text, (*lefts, right) = self.text, statement.sides
        right, unit = self._value(right, statement.unit)
        if len(lefts) > 1 and _ARITHMETIC.search(text.plain, *lefts[-1]) and "d" not in text.plain[slice(*lefts[-1])]:
            right = self._one_of_two(lefts.pop(), right)
        found: list[Entry] = []
        for span in reversed(lefts):
            left = read_left(text, span)
            if left.is_primed and self._is_read(left.word + "'", everything):
                left = replace(left, kind="value", word=left.word + "'")
            if left.kind == "start" and (bound := _BOUND.search(text.plain, *right)):  # S(0) = S₀ > 0
                right = Span(right.start, bound.start())
            found.insert(
                0,
                Entry(
                    left, right, statement.comment, f"1/{unit.removesuffix('s')}" if left.is_inverse and unit else unit
                ),
            )
            if left.kind == "value" and not left.is_inverse:
                right = span
        return found

    def _is_read(self, word: str, statements: list[Statement]) -> bool:
        key, text = self.text.spelling.key, self.text
        words = (compact(found[0]) for each in statements for found in WORD.finditer(text.plain, *each.sides[-1]))
        return any(key(each[cut:]) == key(word) for each in words if "'" in each for cut in range(len(each)))

    def _value(self, right: Span, of_its_row: str) -> tuple[Span, str]:
        """With its unit. Rates are not converted, so all must have one unit of time."""
        span, unit = bare_value(self.text, right)
        for time_unit in (time_unit for word, time_unit in TIME_UNITS.items() if word in (unit or of_its_row)):
            if self.time_unit not in ("", time_unit):
                reason = f"This value is in {time_unit}s, but one above is in {self.time_unit}s."
                raise mistake(right.start, f"{reason} Convert it, and change its unit or leave that out.")
            self.time_unit = time_unit
        return span, unit or of_its_row

    def _one_of_two(self, formula: Span, right: Span) -> Span:
        """In γ = 1/7 ≈ 0.143 the first is the more exact; in N = S + I = 1000 the two differ."""
        context = Context(self.text, Vocabulary((), ()), {}, {})
        exact, rough = (constant_value(read_formula(context, span)) for span in (formula, right))
        if exact is not None and rough is not None and math.isclose(exact, rough, rel_tol=0.05):
            return formula
        readings = [self.text.raw[span.start : span.end] for span in (formula, right)]
        raise Ambiguity(Span(formula.start, right.end), "", *readings, question="Which of the two is it to be?")

    def _formula(self, entries: list[Entry]) -> Expression:
        first, cases = entries[0].left, list[Case]()
        for entry in entries:
            if cases and (cases[-1].condition is None or entry.left.kind != first.kind or first.kind == "function"):
                line = line_and_column(self.text.raw, first.span.start)[0]
                advice = f"For its start, write {first.word}(0) = …" if first.kind != entry.left.kind else "Remove one."
                raise mistake(entry.left.span.start, f"{first.word} is already defined, on line {line}. {advice}")
            cases += read_cases(self.context, entry.right)
        if len(cases) == 1 and cases[0].condition and self._is_a_domain(cases[0].condition, first):
            cases = [Case(cases[0].value, None)]
        tree = joined_cases(cases, entries[-1].right.start)
        tree = apply("div", number(1), tree) if first.is_inverse else tree
        return apply("div", tree, read_formula(self.context, first.factor)) if first.factor else tree

    def _is_a_domain(self, condition: Expression, left: Left) -> bool:
        """As in `…, t > 0` or `…, 0 < α ≤ 1`; after an equation, also `…, 0 ≤ t ≤ T`."""
        zero, time = number(0), named(TIME)
        first = condition.args[0] if condition.op == "and" and left.kind == "derivative" else condition
        is_from_zero = first.args == ((time, zero) if first.op in ("gt", "ge") else (zero, time))
        return is_from_zero or condition.names() <= {*self.orders.values(), *["α"] * (not self.orders)}

    def _function(self, entry: Entry) -> Callable[[list[Expression], int], Expression]:
        """f(I) = …; a call is replaced by the body."""
        formal = [self.text.spelling.key(word) for word in entry.left.arguments]
        bodies: list[Expression] = []

        def call(arguments: list[Expression], position: int) -> Expression:
            states = {TIME, *self.vocabulary.compartments}
            if not arguments and states.issuperset(formal):
                arguments = list(map(named, formal))
            is_a_share = len(arguments) == 1 and arguments[0].op == "sub" and arguments[0].args[0] == number(1)
            if is_a_share and states.issuperset(formal) and states.isdisjoint(arguments[0].names()):
                left = self.text.typed(entry.left.span)  # β(1 − u) S I, with β(I) = …
                raise mistake(position, f"{entry.left.word} is a function. To multiply it, write {left} · (1 − …).")
            if len(arguments) != len(formal):
                raise mistake(position, f"{entry.left.word} is a function. Write {self.text.typed(entry.left.span)}.")
            if not bodies:
                if entry in self._open or len(self._open) > 3:
                    raise mistake(position, f"{entry.left.word} is defined by itself, or by too many other functions.")
                self._open.append(entry)
                known = self.vocabulary._replace(defined={*self.vocabulary.defined, *formal})
                uses: dict[str, Use] = {}
                bodies.append(read_formula(self.context._replace(vocabulary=known, uses=uses), entry.right))
                self.uses |= {key: use for key, use in uses.items() if key not in formal and key not in self.uses}
                self._open.pop()
            return substituted(bodies[0], dict(zip(formal, arguments, strict=True)), position)

        return call


def substituted(tree: Expression, trees: Mapping[str, Expression], position: int) -> Expression:
    """With `trees` in place of their names."""
    sizes = {name: sum(1 for _ in trees[name].walk()) for name in tree.names() & trees.keys()}
    if sum(sizes.get(node.name, 1) for node in tree.walk()) > 2 * MAX_TOKENS:
        raise mistake(position, "This is too long once it is written out. Give a part of it a name.")

    def within(node: Expression) -> Expression:
        return trees.get(node.name, node) if not node.args else apply(node.op, *map(within, node.args))

    return within(tree)
