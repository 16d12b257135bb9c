"""Measurement equations as text. They are parsed into a list of whitelisted steps, and never executed as code."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from daq.errors import InputError
from daq.metrology.model import Number
from daq.metrology.uncertain import Uncertain, value_of

MAX_DEPTH = 100
MAX_LENGTH = 20_000
NAME = re.compile(r"[^\W\d²³¹](?:(?![²³¹])\w)*")

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME.pattern}|\*\*|\S")
_SIGNS = {"**": "^", "×": "*", "·": "*", "⋅": "*", "−": "-", "–": "-", "÷": "/"}
_RAISED = {"²": 2.0, "³": 3.0}


def _function(on_float: Any, on_array: Any, slope: Callable[[float], float]) -> Callable[[Number], Number]:
    def function(x: Number) -> Number:
        if isinstance(x, Uncertain):
            return x.chain(on_float(x.value), slope(x.value))
        return on_array(x) if isinstance(x, np.ndarray) else on_float(x)

    return function


def _atan2(y: Number, x: Number) -> Number:
    if isinstance(y, np.ndarray) or isinstance(x, np.ndarray):
        return np.arctan2(y, x)
    b, a = value_of(y), value_of(x)
    if not (isinstance(y, Uncertain) or isinstance(x, Uncertain)):
        return math.atan2(b, a)
    return ((y - b) * a - (x - a) * b) / (a * a + b * b) + math.atan2(b, a)


def _power(base: Number, exponent: Number) -> Number:
    both_floats = isinstance(base, float) and isinstance(exponent, float)
    return math.pow(base, exponent) if both_floats else base**exponent  # a float's ** may give a complex number


FUNCTIONS: Mapping[str, Callable[..., Number]] = {
    "sqrt": _function(math.sqrt, np.sqrt, lambda x: 0.5 / math.sqrt(x)),
    "exp": _function(math.exp, np.exp, math.exp),
    **dict.fromkeys(("log", "ln"), _function(math.log, np.log, lambda x: 1 / x)),
    "log10": _function(math.log10, np.log10, lambda x: 1 / (x * math.log(10))),
    "sin": _function(math.sin, np.sin, math.cos),
    "cos": _function(math.cos, np.cos, lambda x: -math.sin(x)),
    "tan": _function(math.tan, np.tan, lambda x: 1 / math.cos(x) ** 2),
    "asin": _function(math.asin, np.arcsin, lambda x: 1 / math.sqrt(1 - x * x)),
    "acos": _function(math.acos, np.arccos, lambda x: -1 / math.sqrt(1 - x * x)),
    "atan": _function(math.atan, np.arctan, lambda x: 1 / (1 + x * x)),
    "sinh": _function(math.sinh, np.sinh, math.cosh),
    "cosh": _function(math.cosh, np.cosh, math.sinh),
    "tanh": _function(math.tanh, np.tanh, lambda x: 1 - math.tanh(x) ** 2),
    "abs": _function(abs, np.abs, lambda x: x / abs(x)),
    "atan2": _atan2,
}
OPERATIONS: Mapping[str, Callable[..., Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "negate": operator.neg,
    **FUNCTIONS,
}


class Step(NamedTuple):
    """Takes `operands` numbers off a stack and puts one back; with none, it puts on a constant or a named value."""

    what: str | float
    operands: int = 0


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [(_SIGNS.get(match[0], match[0]), match.start()) for match in _TOKEN.finditer(text)]
        self._tokens.append(("", len(text)))
        self._tokens.reverse()
        self._depth = 0
        self.steps: list[Step] = []
        self._sum()
        self._expect("")

    @property
    def _next(self) -> str:
        return self._tokens[-1][0]

    def _take(self) -> str:
        return self._tokens.pop()[0]

    def _fault(self, cure: str) -> InputError:
        token, place = self._tokens[-1]
        return InputError(
            f"{f'unexpected {token!r} at character {place + 1}' if token else 'it ends too soon'}; {cure}"
        )

    def _expect(self, token: str) -> None:
        if self._next == token:
            self._take()
        elif self._next == ",":
            raise self._fault("write numbers with a decimal point; only atan2 takes two arguments")
        elif self._next == "(" or self._next[:1].isalnum():
            raise self._fault("write * between factors")
        else:
            raise self._fault(f"expected {repr(token) if token else 'one of + - * / ^'}")

    def _sum(self) -> None:
        self._product()
        while self._next in ("+", "-"):
            sign = self._take()
            self._product()
            self.steps.append(Step(sign, 2))

    def _product(self) -> None:
        self._factor()
        while self._next in ("*", "/"):
            sign = self._take()
            self._factor()
            self.steps.append(Step(sign, 2))

    def _factor(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(
                f"it is nested deeper than the limit of {MAX_DEPTH}; make a part of it an output of its own"
            )
        if self._next in ("+", "-"):
            sign = self._take()
            self._factor()
            self.steps += [Step("negate", 1)] * (sign == "-")
        else:
            self._operand()
            if self._next in _RAISED:
                self.steps += [Step(_RAISED[self._take()]), Step("^", 2)]
            elif self._next == "^":
                self._take()
                self._factor()
                self.steps.append(Step("^", 2))
        self._depth -= 1

    def _operand(self) -> None:
        if self._next == "(":
            self._take()
            self._sum()
            self._expect(")")
        elif re.match(r"\.?[0-9]", self._next):
            self.steps.append(Step(float(self._take())))
        elif NAME.fullmatch(self._next):
            self._named(self._take())
        else:
            raise self._fault("expected a number, a name or a bracket")

    def _named(self, name: str) -> None:
        if self._next != "(":
            self.steps.append(Step(name))
            return
        if name not in FUNCTIONS:
            raise InputError(f"{name!r} is not a function; write * between factors, or use {', '.join(FUNCTIONS)}")
        self._take()
        self._sum()
        if name == "atan2":
            self._expect(",")
            self._sum()
        self._expect(")")
        self.steps.append(Step(name, 2 if name == "atan2" else 1))


class Equation:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"it is longer than the limit of {MAX_LENGTH} characters")
        self.text = text
        self.steps = _Parser(text).steps
        self.names = list(
            dict.fromkeys(what for what, operands in self.steps if isinstance(what, str) and not operands)
        )

    def fold(self, operand: Callable[[str | float], Any], operate: Callable[..., Any]) -> Any:
        """Works through the equation, with `operate(operation, *operands)` for each step that has operands."""
        stack: list[Any] = []
        for what, count in self.steps:
            if count:
                stack[-count:] = [operate(what, *stack[-count:])]
            else:
                stack.append(operand(what))
        return stack[0]

    def evaluate(self, values: Mapping[str, Number]) -> Number:
        return self.fold(lambda what: values[what] if isinstance(what, str) else what, operate)


def operate(operation: str, *operands: Number) -> Number:
    try:
        return OPERATIONS[operation](*operands)
    except (ArithmeticError, ValueError):
        shown = [f"{value_of(operand):g}" for operand in operands]
        step = f"{operation}({', '.join(shown)})" if operation in FUNCTIONS else f" {operation} ".join(shown)
        raise InputError(f"{step} has no finite value or no derivative; check the inputs' values") from None
