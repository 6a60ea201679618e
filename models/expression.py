"""A rate's text as a small, bounded tree. Nothing here evaluates the text as code."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from models.errors import InputError, shorten, suggest
from models.symbols import symbol_of

MAX_CHARACTERS = 600
MAX_TOKENS = 200
MAX_BRACKETS = 12
MAX_DEPTH = 60
MAX_EXPONENT = 50

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "min", "max")
ARITHMETIC: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": math.pow,
    "neg": operator.neg,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "min": min,
    "max": max,
}
NAME = re.compile(r"[^\W\d_]\w*")

_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<operator>\*\*|[-+*/^(),−×·])|(?P<other>\S)"
)
_SPELLINGS = {"^": "**", "−": "-", "×": "*", "·": "*"}
_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_SLOT = 3  # characters that each token takes in the text given to `ast`


@dataclass(frozen=True)
class Expression:
    """`op` is "number", "name", or a key of ARITHMETIC applied to `args`."""

    op: str
    args: tuple["Expression", ...] = ()
    value: float = 0.0
    name: str = ""

    def walk(self) -> Iterator["Expression"]:
        yield self
        for argument in self.args:
            yield from argument.walk()

    def names(self) -> set[str]:
        return {node.name for node in self.walk() if node.op == "name"}


def parse_expression(text: str, known: Collection[str]) -> Expression:
    """Read `text`, whose names must be in `known`. An InputError carries the offset of the mistake."""
    if len(text) > MAX_CHARACTERS:
        raise InputError("", f"is longer than {MAX_CHARACTERS} characters. Move a part of it into [terms].")
    tokens = list(_TOKEN.finditer(text))
    _check_tokens(tokens)
    # Python sees only the shape: every name and number is `x`, so `lambda` or `ϑ` mean nothing to it.
    shape = "".join(
        (_SPELLINGS.get(token[0], token[0]) if token.lastgroup == "operator" else "x").ljust(_SLOT) for token in tokens
    )
    try:
        tree = ast.parse(shape, mode="eval")
    except SyntaxError as error:
        token = tokens[min(max((error.offset or 0) - 1, 0) // _SLOT, len(tokens) - 1)]
        raise _at(token, f"did not expect “{shorten(token[0])}” here. Check the signs around it.") from None
    return _Reader(tokens, known).read(tree.body, 0)


def _at(token: re.Match[str], reason: str) -> InputError:
    return InputError("", reason, token.start())


def _check_tokens(tokens: list[re.Match[str]]) -> None:
    if not tokens:
        raise InputError("", "is empty. Write a rate such as beta*S*I.", 0)
    if len(tokens) > MAX_TOKENS:
        raise InputError("", f"has more than {MAX_TOKENS} parts. Move some of it into [terms].")
    opened = []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.lastgroup == "other":
            raise _at(
                token, f"“{shorten(token[0])}” is not allowed. Use + - * / ^, brackets and {', '.join(FUNCTIONS)}."
            )
        follows_value = before is not None and (before.lastgroup != "operator" or before[0] == ")")
        is_call = before is not None and before.lastgroup == "name" and token[0] == "("
        if follows_value and not is_call and (token.lastgroup != "operator" or token[0] == "("):
            raise _at(token, f"a sign is missing before “{shorten(token[0])}”. Write * to multiply.")
        if token[0] == "(":
            opened.append(token)
            if len(opened) > MAX_BRACKETS:
                raise _at(token, f"brackets nest more than {MAX_BRACKETS} deep. Move a part into [terms].")
        elif token[0] == ")":
            if not opened:
                raise _at(token, "this bracket closes nothing. Remove it or add a “(”.")
            opened.pop()
    if opened:
        raise _at(opened[-1], "this bracket is never closed. Add a “)”.")
    if tokens[-1].lastgroup == "operator" and tokens[-1][0] != ")":
        raise _at(tokens[-1], f"ends with “{tokens[-1][0]}”. Add what follows, or remove it.")


class _Reader:
    """The whitelist: the only kinds of `ast` node that become an Expression."""

    def __init__(self, tokens: list[re.Match[str]], known: Collection[str]) -> None:
        self.tokens = tokens
        self.known = known

    def read(self, node: ast.expr, depth: int) -> Expression:
        token = self.tokens[node.col_offset // _SLOT]
        if depth > MAX_DEPTH:
            raise _at(token, f"has more than {MAX_DEPTH} operations inside one another. Move a part into [terms].")
        match node:
            case ast.Name():
                return self._leaf(token)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.read(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.USub()):
                op, operands = "neg", [node.operand]
            case ast.BinOp() if type(node.op) in _OPERATORS:
                op, operands = _OPERATORS[type(node.op)], [node.left, node.right]
            case ast.Call(func=ast.Name(), keywords=[]):
                op, operands = self._function(token, len(node.args)), node.args
            case _:
                raise _at(token, "this is not arithmetic. Write decimals with a point; a comma is for min and max.")
        expression = Expression(op, tuple(self.read(operand, depth + 1) for operand in operands))
        _check_constants(expression, token)
        return expression

    def _leaf(self, token: re.Match[str]) -> Expression:
        text = token[0]
        if token.lastgroup == "number":
            if not math.isfinite(float(text)):
                raise _at(token, f"{shorten(text)} is too large.")
            return Expression("number", value=float(text))
        same_symbol = (name for name in self.known if symbol_of(name) == symbol_of(text))
        name = text if text in self.known else next(same_symbol, None)
        if name is not None:
            return Expression("name", name=name)
        if text in FUNCTIONS:
            raise _at(token, f"{text} is a function. Write {text}(…).")
        raise _at(token, f"“{shorten(text)}” is not defined. {self._advice(text)}")

    def _advice(self, text: str) -> str:
        for cut in range(1, len(text)):
            if text[:cut] in self.known and text[cut:] in self.known:
                return f"Did you mean {text[:cut]}*{text[cut:]}?"
        return suggest(text, self.known)

    def _function(self, token: re.Match[str], count: int) -> str:
        name = token[0]
        if name not in FUNCTIONS:
            if name in self.known:
                raise _at(token, f"{name} is not a function. Write {name}*(…) to multiply.")
            advice = "Did you mean log?" if name == "ln" else suggest(name, FUNCTIONS)
            raise _at(token, f"“{shorten(name)}” is not a known function. {advice}")
        if name in ("min", "max"):
            if count < 2:
                raise _at(token, f"{name} takes two values or more, as in {name}(a, b).")
        elif count != 1:
            raise _at(token, f"{name} takes one value, as in {name}(a).")
        return name


def constant_value(expression: Expression) -> float | None:
    """The value of an expression without names; None if it has any."""
    if expression.op in ("number", "name"):
        return expression.value if expression.op == "number" else None
    values = [constant_value(argument) for argument in expression.args]
    return None if None in values else ARITHMETIC[expression.op](*values)


def _check_constants(expression: Expression, token: re.Match[str]) -> None:
    if expression.op == "pow" and abs(constant_value(expression.args[1]) or 0) > MAX_EXPONENT:
        raise _at(token, f"the exponent is too large. Keep it between −{MAX_EXPONENT} and {MAX_EXPONENT}.")
    if expression.op == "div" and constant_value(expression.args[1]) == 0:
        raise _at(token, "this divides by zero.")
    try:
        finite = math.isfinite(constant_value(expression) or 0)
    except (ArithmeticError, ValueError):
        finite = False
    if not finite:
        raise _at(token, "this has no finite value.")
