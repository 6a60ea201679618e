"""A rate as the model's author wrote it, in LaTeX or in plain symbols."""

from dataclasses import dataclass

from dashboard.typeset.names import PLAIN_DIGITS, latex_name
from models.expression import Expression
from models.model import Model
from models.numbers import exact
from models.operators import Operator
from models.symbols import split_name

SUM, PRODUCT, POWER, ATOM = range(4)
_MARKS = {"atangana-baleanu": r"{}^{\mathrm{ABC}}\!", "caputo-fabrizio": r"{}^{\mathrm{CF}}\!"}  # as papers write them
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Printer:
    model: Model
    latex: bool

    def __call__(self, tree: Expression, at_least: int = SUM) -> str:
        """In brackets, if it binds more loosely than `at_least`."""
        text, binding = self._print(tree)
        if binding >= at_least:
            return text
        return rf"\left({text}\right)" if self.latex else f"({text})"

    def _print(self, tree: Expression) -> tuple[str, int]:
        latex, args = self.latex, tree.args
        minus = "-" if latex else "−"
        match tree.op:
            case "number":
                mantissa, _, exponent = (
                    exact(tree.value) if "/" not in exact(tree.value) else repr(tree.value)
                ).partition("e")
                if exponent and latex:
                    return rf"{mantissa}\cdot 10^{{{int(exponent)}}}", PRODUCT
                return mantissa + (f"e{exponent}" if exponent else ""), ATOM
            case "name":
                return latex_name(self.model, tree.name) if latex else self.model.symbol(tree.name), ATOM
            case "add":
                return f"{self(args[0])} + {self(args[1], PRODUCT if _is_negative(args[1]) else SUM)}", SUM
            case "sub":
                return f"{self(args[0])} {minus} {self(args[1], PRODUCT)}", SUM
            case "neg":
                return f"{minus}{self(args[0], PRODUCT)}", SUM
            case "mul":
                return self._product(*args), SUM if _is_negative(tree) else PRODUCT
            case "div" if latex:
                return rf"\frac{{{self(args[0])}}}{{{self(args[1])}}}", POWER
            case "div":
                return f"{self(args[0], PRODUCT)}/{self(args[1], POWER)}", PRODUCT
            case "pow":
                root, exponent = self(args[0], ATOM), self(args[1], SUM if latex else ATOM)
                if latex:
                    return f"{{{root}}}^{{{exponent}}}", POWER
                return root + (exponent.translate(_RAISED) if exponent.isdigit() else f"^{exponent}"), POWER
            case "sqrt" if latex:
                return rf"\sqrt{{{self(args[0])}}}", POWER
        inside = ", ".join(self(argument) for argument in args)
        return (rf"\{tree.op}\left({inside}\right)" if latex else f"{tree.op}({inside})"), ATOM

    def _product(self, left: Expression, right: Expression) -> str:
        first, second = self(left, SUM if _is_negative(left) else PRODUCT), self(right, PRODUCT)
        if self.latex:
            return first + (r"\cdot " if second.lstrip("{")[0].isdigit() else r"\,") + second
        words = any(
            len(split_name(self.model.symbol(n).translate(PLAIN_DIGITS))[0]) > 1 for n in left.names() | right.names()
        )
        return first + ("·" if words or second[0].isdigit() or left.op == "div" else "") + second


def _is_negative(tree: Expression) -> bool:
    return tree.op == "neg" or (tree.op == "mul" and _is_negative(tree.args[0]))


def equations_latex(model: Model, operator: Operator | None = None) -> str:
    """Under the model's own operator, unless another is given."""
    mark, lines = _MARKS.get(operator.name if operator else model.operator, ""), _equations(Printer(model, latex=True))
    marks = [mark] * len(model.compartments) + [""] * len(lines)
    return aligned([rf"{mark}{left} &= {right}" for mark, (left, right) in zip(marks, lines, strict=False)])


def equations_text(model: Model) -> list[str]:
    return [f"{left} = {right}" for left, right in _equations(Printer(model, latex=False))]


def _equations(show: Printer) -> list[tuple[str, str]]:
    model, (derivative, minus) = show.model, (r"D^\alpha", "-") if show.latex else ("D^α", "−")

    def symbol(name: str) -> str:
        return show(Expression("name", name=name))

    lines = []
    for name in model.compartments:
        terms = [
            ("+" if flow.target == name else minus, show(tree, PRODUCT))
            for flow, tree in zip(model.flows, model.rate_trees, strict=True)
            if name in (flow.source, flow.target)
        ]
        terms.sort(key=lambda term: term[0])
        lines.append((f"{derivative} {symbol(name)}", " ".join(map(" ".join, terms)).removeprefix("+ ") or "0"))
    lines += [(symbol(name), show(tree)) for name, tree in model.term_trees.items()]
    return lines + [("N", " + ".join(map(symbol, model.counted)))] * model.uses_total


def threshold_latex(model: Model) -> str:
    if model.threshold_trees is None:
        return ""
    show = Printer(model, latex=True)
    terms, formula, condition = model.threshold_trees
    first = rf"R_C &= {show(formula)} \quad \text{{where }} {show(condition)} > 0"
    return aligned([first, *(rf"{latex_name(model, name)} &= {show(tree)}" for name, tree in terms.items())])


def aligned(lines: list[str]) -> str:
    return "$$\n\\begin{aligned}\n" + " \\\\[2pt]\n".join(lines) + "\n\\end{aligned}\n$$"
