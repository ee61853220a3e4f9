"""Formulas in x and t, as case files give them. They are parsed, and never run as Python."""

import ast
import functools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, suggestion

LONGEST = 1000  # characters
_NAMES = "sin cos tan sinh cosh tanh exp log log10 sqrt abs sign floor ceil arcsin arccos arctan"
ONE_ARGUMENT: dict[str, Any] = {name: getattr(np, name) for name in _NAMES.split()}
ONE_ARGUMENT |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "ln": np.log}
ONE_ARGUMENT |= {"step": lambda y: np.heaviside(y, 0.0), "erf": lambda y: _erf(y)}
FUNCTIONS = ONE_ARGUMENT | {"min": np.minimum, "max": np.maximum}
OPERATORS = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.float_power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_SYNTAX = (ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Load, ast.Constant, *OPERATORS)


def _erf(y: Array) -> Array:
    from scipy.special import erf

    return erf(y)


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
        raise ValueError(f"'{node.id}' is unknown. The names are x, L, pi and, in a field, t")


@functools.lru_cache(maxsize=256)
def _parsed(text: str) -> ast.expr:
    try:
        if len(text) > LONGEST:
            raise ValueError(f"it is longer than {LONGEST} characters")
        written = text.replace("^", "**").replace("−", "-").replace("π", "pi").strip()
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(written, mode="eval").body
        called: set[ast.expr] = set()
        for node in ast.walk(tree):
            _check_node(node, called)
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError) as error:
        cause = str(error)
        if isinstance(error, SyntaxError):
            cause = f"{error.msg}. Write every * out, and put a formula with a comma in quotes"
        raise InputError(f"The expression '{text[:80]}' cannot be read: {cause}.") from None
    return tree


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

    @property
    def variables(self) -> set[str]:
        names = {node.id for node in ast.walk(_parsed(self.text)) if isinstance(node, ast.Name)}
        return names & {"x", "t", "L"}

    def __call__(
        self, x: Array | None = None, length: float | None = None, time: float | None = None
    ) -> Array:
        """The values at each x; without x, the one value as an array."""
        import simpleeval

        names = {"x": x, "L": length, "t": time, "pi": np.pi}
        for name in (name for name in sorted(self.variables) if names[name] is None):
            why = "only a field can depend on time" if name == "t" else "there is no `space`"
            raise InputError(f"The expression '{self.text}' has {name}, but {why}.")
        try:
            with np.errstate(all="ignore"):
                parser = simpleeval.SimpleEval(OPERATORS, FUNCTIONS, names)
                values = self.scale * parser.eval(self.text, _parsed(self.text))
        except RecursionError:
            raise InputError(f"The expression '{self.text[:80]}' is nested too deeply.") from None
        values = np.broadcast_to(values, 1 if x is None else x.shape)
        if not np.isfinite(values).all():
            where = "" if x is None else f" at x = {x[~np.isfinite(values)][0]:.4g}"
            when = "" if time is None else f" when t = {time:.4g}"
            raise InputError(f"The expression '{self.text}' is not finite{where}{when}.")
        return values
