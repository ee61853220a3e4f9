"""The second line of an extended XYZ frame, by the libAtoms grammar.

It is a list of `key=value`. A key or value is a bare word, or is in quotes with backslash escapes.
An array is in quotes, braces or square brackets, which may nest once. A key alone means true.
"""

import json
import re
from typing import NamedTuple

_QUOTED = r"""(?:"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')"""
_ROW = rf"\[(?:{_QUOTED}|[^][])*+\]"
_ARRAY = rf"\{{(?:{_QUOTED}|[^}}])*+\}}|\[(?:{_QUOTED}|{_ROW}|[^][])*+\]"
_ENTRY = re.compile(rf"({_QUOTED}|[^\s=]++)(?:\s*=\s*({_QUOTED}|{_ARRAY}|(?:[^\s\\]|\\.)++))?")


class Property(NamedTuple):
    first: int
    width: int


def _unquoted(word: str) -> str:
    if len(word) > 1 and word[0] + word[-1] in ('""', "''", "{}", "[]"):
        word = word[1:-1]
    return re.sub(r"\\(.)", lambda escape: "\n" if escape[1] == "n" else escape[1], word).strip()


def entries(line: str) -> dict[str, str]:
    """The values as text, by their keys in lower case.

    >>> entries('note="time=3" "Time" = 1.5d0 pbc=[T, T, F] relaxed')
    {'note': 'time=3', 'time': '1.5d0', 'pbc': 'T, T, F', 'relaxed': 'T'}
    """
    return {_unquoted(key).lower(): _unquoted(value or "T") for key, value in _ENTRY.findall(line)}


def properties(text: str) -> dict[str, Property]:
    """The columns that `name:type:count:...` describes, by their names in lower case."""
    words, found, first = [word.strip() for word in text.rstrip(":").split(":")], {}, 0
    if len(words) % 3:
        raise ValueError("they are not in threes of name:type:count")
    for name, kind, count in zip(words[::3], words[1::3], words[2::3], strict=True):
        if kind.upper() not in ("S", "I", "R", "L") or not re.fullmatch("[1-9][0-9]{0,3}", count):
            raise ValueError(f"{name}:{kind}:{count} is not name:type:count")
        key = name.lower()
        while key in found:  # names differ by their case too: the first one stands
            key += "'"
        found[key] = Property(first, int(count))
        first += int(count)
    return found


def stated_units(values: dict[str, str]) -> dict[str, str]:
    """The units by property, from `units="_JSON {...}"`."""
    if not values.get("units", "").startswith("_JSON"):
        return {}
    units = json.loads(values["units"].removeprefix("_JSON"))
    return {key.lower(): unit for key, unit in units.items() if isinstance(unit, str)}
