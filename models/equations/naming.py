"""What each key of a sheet becomes in the model: a name of its own, an order, or something built in."""

import re
from collections.abc import Iterable, Iterator
from functools import reduce

from models.arithmetic import CONSTANTS, Expression, apply, constant_value, named, number, value_of
from models.equations.formulas import AT_START
from models.equations.mistakes import Remark, mistake
from models.equations.sheet import Sheet, substituted
from models.expression import NUMBER
from models.numbers import ORDER
from models.scope import TIME, TOTAL, not_taken

_LOOKS_LIKE_AN_ORDER = "α"


class Naming:
    """`values` has the sheet's own, less the orders'; `missing` the keys that are used but have none."""

    def __init__(self, sheet: Sheet, others: Iterable[Expression], knows_the_total: bool) -> None:
        self.sheet, self.values, self.remarks = sheet, dict(sheet.values), list[Remark]()
        self._others, self._aliases = list(others), dict[str, str]()
        self._spell_out_starts_of_terms()
        self.order_of = {key: self._meant_order(order) for key, order in sheet.orders.items()}
        if (
            not self.order_of
            and _LOOKS_LIKE_AN_ORDER in self.undefined
            and not self._uses_as_a_rate(_LOOKS_LIKE_AN_ORDER)
        ):
            self.order_of = dict.fromkeys(sheet.equations, _LOOKS_LIKE_AN_ORDER)
        self.orders = {key: self._default_order(key) for key in sheet.equations}
        symbols = [order for order in dict.fromkeys(self.order_of.values()) if not re.fullmatch(NUMBER, order)]
        for key in symbols:
            self.values.pop(key, None)
        constants = self._constants()
        self.missing = [key for key in self.undefined if key not in (*symbols, *self._aliases, *constants, TIME, TOTAL)]
        if TOTAL in self.undefined and (not knows_the_total or any(TOTAL in tree.names() for tree in self._starts)):
            self.missing.append(TOTAL)
        self.names = self._own_names()
        self.order_name = self._free_order_name(symbols)
        self.has_one_order = len({self.order_of.get(key) for key in sheet.equations}) == 1
        self.trees = {key: named(name) for key, name in self.names.items()} | constants
        for symbol in symbols:
            owner = next(self.names[key] for key, order in self.order_of.items() if order == symbol)
            self.trees[symbol] = named(self.order_name if self.has_one_order else f"{self.order_name}_{owner}")
            if self._uses_as_a_rate(symbol):
                text = f"{symbol} is the order of the derivative here too. If it is a rate of its own, rename it."
                self.remarks.append(
                    Remark(sheet.place(symbol) if symbol not in sheet.uses else sheet.uses[symbol].span.start, text)
                )
        self.trees |= {
            alias: self.trees[meant]
            for alias in list(self._aliases)
            if (meant := self._meant_order(alias)) in self.trees
        }

    @property
    def formulas(self) -> list[Expression]:
        return [*self.sheet.equations.values(), *self.values.values(), *self._others]

    @property
    def undefined(self) -> list[str]:
        """In the order of the text. A compartment without a start is empty, unless something reads that start."""
        read = {name for tree in self.formulas for name in tree.names()} - {*self.values, *self.sheet.equations}
        starts = {key + AT_START for key in self.sheet.equations}
        return [key for key in self.sheet.uses if key in read and (key not in starts or key in self.starts_in_rates)]

    @property
    def _starts(self) -> list[Expression]:
        return [self.values[key + AT_START] for key in self.sheet.equations if key + AT_START in self.values]

    @property
    def starts_in_rates(self) -> set[str]:
        """Starts that something other than a start reads. Each becomes a parameter."""
        starts = {key + AT_START for key in self.sheet.equations}
        others = [
            *self.sheet.equations.values(),
            *self._others,
            *(t for k, t in self.values.items() if k not in starts),
        ]
        return starts & {name for tree in others for name in tree.names()}

    def renamed(self, tree: Expression) -> Expression:
        """A start that is no parameter is known by its compartment's name."""
        starts = {key + AT_START: self.trees[key] for key in self.sheet.equations}
        return substituted(tree, starts | self.trees, 0)

    def _spell_out_starts_of_terms(self) -> None:
        """N(0), where N = S + I + R, is S(0) + I(0) + R(0)."""
        sheet = self.sheet
        for key in sheet.values:
            name = key.removesuffix(AT_START)
            if key != name and name not in sheet.equations and key not in sheet.uses:
                advice = (
                    "It follows from the others." if name in sheet.values else f"Add an equation, as in D^α {name} = …"
                )
                raise mistake(sheet.place(key), f"{key} is a start, but {name} has no equation of its own. {advice}")
        everyone = reduce(lambda a, b: apply("add", a, b), map(named, sheet.equations))
        for _ in range(len(sheet.values) + 1):
            for key in [key for key in sheet.uses if key.endswith(AT_START) and key not in self.values]:
                name, use = key.removesuffix(AT_START), sheet.uses[key]
                if tree := sheet.values.get(name, everyone if name == TOTAL and name not in sheet.equations else None):
                    moving = tree.names() & {*sheet.equations, *(k for k, t in sheet.values.items() if t.names())}
                    at_start = {each: named(each + AT_START) for each in moving} | {TIME: number(0.0)}
                    self.values[key] = substituted(tree, at_start, use.span.start)
                    sheet.uses |= {
                        each + AT_START: use._replace(word=each) for each in moving if each + AT_START not in sheet.uses
                    }

    def _meant_order(self, order: str) -> str:
        """With α₁ = α, it is α."""
        for _ in self.sheet.values:
            if order in self.sheet.values and self.sheet.values[order].op == "name":
                self.values.pop(order, None)
                self._aliases[order] = self.sheet.values[order].name
                order = self._aliases[order]
        return order

    def _default_order(self, key: str) -> float:
        order, place = self.order_of.get(key, "1"), self.sheet.place(key)
        if order in self.sheet.equations or order == TIME:
            raise mistake(place, f"{order} cannot be the order of a derivative: it changes during a run.")
        if order in self.values:
            value, place = constant_value(self.values[order]), self.sheet.place(order)
            if value is None:
                raise mistake(place, f"{order} is the order of a derivative, so it must be a number.")
        else:
            value = float(order) if re.fullmatch(NUMBER, order) else 1.0
        try:
            return ORDER.check(value)
        except ValueError as error:
            raise mistake(place, f"The order of a derivative {error}.") from None

    def _uses_as_a_rate(self, key: str) -> bool:
        """Anywhere but in an exponent or in Γ."""
        return any(node.name == key for tree in self.formulas for node in _outside(tree, ("Gamma",)))

    def _constants(self) -> dict[str, Expression]:
        """e, where it is raised to any power but the order; π, unless it stands where a rate of recruitment would."""
        nodes = [node for tree in self.formulas for node in tree.walk()]
        powers = [node.args[1] for node in nodes if node.op == "pow" and node.args[0].name == "e"]
        raised = sum(power.name not in self.order_of.values() for power in powers)
        in_rates = {node.name for tree in self.sheet.equations.values() for node in _outside(tree, _OF_NUMBERS)}
        fitting = {"e": raised == sum(node.name == "e" for node in nodes), "π": "π" not in in_rates}
        return {key: named({"π": "pi"}.get(key, key)) for key in self.undefined if fitting.get(key)}

    def _own_names(self) -> dict[str, str]:
        sheet, names = self.sheet, dict[str, str]()
        starts = {key + AT_START for key in sheet.equations} - self.starts_in_rates
        keys = [key for key in (*sheet.equations, *self.values, *self.missing) if key not in starts]
        for key in sorted(keys, key=lambda each: each.endswith(AT_START)):
            name = sheet.text.spelling.identifier(sheet.word(key)) + "_0" * key.endswith(AT_START)
            while name in names.values():
                name += "_"
            names[key] = name
        return names

    def _free_order_name(self, symbols: list[str]) -> str:
        own, compartments = list(self.names.values()), [self.names[key] for key in self.sheet.equations]
        typed = [self.sheet.text.spelling.identifier(symbol) for symbol in symbols[:1]]
        for name in ("alpha", *typed, "order"):
            wanted = [name, *(f"{name}_{each}" for each in compartments)]
            if not symbols or (not_taken(wanted, own) == wanted and name not in (TOTAL, *CONSTANTS)):
                return name
        return "order_of_the_derivative"

    def number_for(self, key: str) -> float | None:
        """Where its value is a plain number, or arithmetic on such."""
        tree = self.renamed(self.values[key])
        if tree.names() <= CONSTANTS.keys() - set(self.names.values()):
            return value_of(tree, CONSTANTS.__getitem__)
        return None


_OF_NUMBERS = ("sin", "cos", "tan", "sqrt", "exp", "log", "Gamma", "tanh", "mod")


def _outside(tree: Expression, functions: tuple[str, ...]) -> Iterator[Expression]:
    """The nodes that are neither in an exponent nor in one of `functions`."""
    yield tree
    for argument in () if tree.op in functions else tree.args[:1] if tree.op == "pow" else tree.args:
        yield from _outside(argument, functions)
