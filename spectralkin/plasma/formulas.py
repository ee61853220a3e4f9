"""Formulas in x and t, as case files give them. They are parsed, and never run as Python."""

import ast
import functools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, suggestion

LONGEST = 1000  # characters
ROUND_OFF = 2e-15  # what a few conversions of units may leave
TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "π": "pi"})  # as word processors write them
_NAMES = "sin cos tan sinh cosh tanh exp log log10 sqrt abs sign floor ceil arcsin arccos arctan"
ONE_ARGUMENT: dict[str, Any] = {name: getattr(np, name) for name in _NAMES.split()}
ONE_ARGUMENT |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "ln": np.log}
ONE_ARGUMENT |= {"step": lambda y: np.heaviside(y, 0.0), "erf": lambda y: _erf(y)}
FUNCTIONS = ONE_ARGUMENT | {"min": np.minimum, "max": np.maximum}
OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Mod: "%",
    ast.Pow: "^",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
OPERATIONS: dict[str, Any] = FUNCTIONS | {"negative": np.negative, "positive": np.positive}
OPERATIONS |= {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
OPERATIONS |= {"%": np.mod, "^": np.float_power}
_SYNTAX = (ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Load, ast.Constant, *OPERATORS)

# A formula in postfix order. Each entry is a number, a variable's name or an operation's name,
# with the count of arguments that it takes from the stack.
Program = tuple[tuple[Any, int], ...]


def _erf(y: Array) -> Array:
    from scipy.special import erf

    return erf(y)


def _difference(one: Any, other: Any) -> Any:
    """Zero if they differ only by round-off.

    A step(x - L/2) through a cell's centre then falls on the same side of it in any units.
    """
    difference = np.subtract(one, other)
    return np.where(abs(difference) < ROUND_OFF * np.abs(one), 0.0, difference)


_SNAPPED = OPERATIONS | {"-": _difference}


def _check_node(node: ast.AST, called: set[ast.expr]) -> None:
    if not isinstance(node, _SYNTAX):
        raise ValueError("it may hold only numbers, + - * / ^, brackets and functions")
    if isinstance(node, ast.Constant):
        if type(node.value) not in (int, float):
            raise ValueError(f"{node.value!r} is not a real number")
        node.value = float(node.value)  # type: ignore[arg-type]
    elif isinstance(node, ast.Call):
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        if name not in FUNCTIONS:
            raise ValueError(f"'{name}' is not a function. {suggestion(name, FUNCTIONS)[:-1]}")
        if len(node.args) != (count := 1 if name in ONE_ARGUMENT else 2):
            raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}")
        called.add(node.func)
    elif isinstance(node, ast.Name) and node not in called and node.id not in ("x", "t", "L", "pi"):
        hint = ". In a sphere, x is the radius and L its greatest" * (node.id in ("r", "R"))
        raise ValueError(f"'{node.id}' is unknown. The names are x, L, t and pi{hint}")


def _postfix(tree: ast.expr) -> Program:
    backwards: list[tuple[Any, int]] = []
    waiting = [tree]
    while waiting:
        match waiting.pop():
            case ast.BinOp(left, operator, right):
                backwards.append((OPERATORS[type(operator)], 2))
                waiting += [left, right]
            case ast.UnaryOp(sign, operand):
                backwards.append((OPERATORS[type(sign)], 1))
                waiting.append(operand)
            case ast.Call(ast.Name(name), arguments):
                backwards.append((name, len(arguments)))
                waiting += arguments
            case ast.Name(name):
                backwards.append((np.pi if name == "pi" else name, 0))
            case ast.Constant(number):
                backwards.append((number, 0))
    return tuple(reversed(backwards))


def evaluate(
    program: Program,
    variables: Mapping[str, Any],
    operations: Mapping[str, Callable[..., Any]] = OPERATIONS,
) -> Any:
    """The program's value, unchecked. Its variables broadcast against each other."""
    stack: list[Any] = []
    for entry, count in program:
        if count:
            stack[-count:] = [operations[entry](*stack[-count:])]
        else:
            stack.append(variables.get(entry, entry))
    return stack[0]


@functools.lru_cache(maxsize=256)
def _parsed(text: str) -> Program:
    try:
        if len(text) > LONGEST:
            raise ValueError(f"it is longer than {LONGEST} characters")
        written = text.replace("^", "**").translate(TYPESET).strip()
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(written, mode="eval").body
        called: set[ast.expr] = set()
        for node in ast.walk(tree):
            _check_node(node, called)
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError) as error:
        cause = str(error)
        if isinstance(error, SyntaxError):
            cause = error.msg.partition(". ")[0]
            cause += ". Write every * out, and put a formula with a comma in quotes"
        raise InputError(f"The expression '{text[:80]}' cannot be read: {cause}.") from None
    return _postfix(tree)


@dataclass(frozen=True)
class Expression:
    """`scale` times a formula.

    >>> Expression("1 + step(x - L/2) * 2^3")(x=np.array([1.0, 3.0]), length=4.0)
    array([1., 9.])
    """

    text: str
    scale: float = 1.0

    def __post_init__(self) -> None:
        _parsed(self.text)

    @classmethod
    def of(cls, given: "float | str | Expression") -> "Expression":
        return given if isinstance(given, Expression) else cls(str(given))

    @functools.cached_property
    def program(self) -> Program:
        return _parsed(self.text)

    @functools.cached_property
    def variables(self) -> frozenset[str]:
        return frozenset(entry for entry, _ in self.program if entry in ("x", "t", "L"))

    def __call__(
        self, x: Array | None = None, length: float | None = None, time: float | None = None
    ) -> Array:
        """The values at each x; without x, the one value as an array."""
        variables = {"x": x, "L": length, "t": time}
        for name in sorted(self.variables):
            if variables[name] is None:
                why = "there is no `space`"
                if name == "t":
                    why = "only a field, a source or a loss can depend on time"
                raise InputError(f"The expression '{self.text}' has {name}, but {why}.")
        values = np.empty(1 if x is None else x.shape)
        with np.errstate(all="ignore"):
            values[...] = self.scale * evaluate(self.program, variables, _SNAPPED)
        if not np.isfinite(values).all():
            where = "" if x is None else f" at x = {x[~np.isfinite(values)][0]:.4g}"
            when = "" if time is None else f" when t = {time:.4g}"
            raise InputError(f"The expression '{self.text}' is not finite{where}{when}.")
        return values
