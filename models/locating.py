"""Where a field stands in a TOML text. `tomllib` keeps no positions, so valid text is scanned once more."""

import re
import tomllib
from collections import Counter, deque

_TOKEN = re.compile(
    r'''\#[^\n]*|(?P<token>"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|[\w+:-]+|[^ \t\r])''',
    re.DOTALL,
)


def locate(text: str, field: str, offset: int | None = None) -> int:
    """The position of `field`, or of the nearest thing around it. `offset` counts into a text value."""
    scanner = _Scanner(text)
    if offset is not None and field in scanner.values:
        start = scanner.values[field]
        opening = re.match(r"(\"\"\"|''')\n?|.", text[start:])
        return min(start + (opening.end() if opening else 0) + offset, len(text))
    while field and field not in scanner.keys:
        field = field.rpartition(".")[0]
    return scanner.keys.get(field, 0)


def line_and_column(text: str, position: int) -> tuple[int, int]:
    """Both counted from 1."""
    return text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)


class _Scanner:
    """Collects the position of every key and value by dotted path, with list items counted from 1."""

    def __init__(self, text: str) -> None:
        self.keys: dict[str, int] = {}
        self.values: dict[str, int] = {}
        self._tokens = deque((match["token"], match.start()) for match in _TOKEN.finditer(text) if match["token"])
        self._tokens.append(("\n", len(text)))
        table, items = "", Counter[str]()
        while self._tokens:
            if self._take("\n"):
                continue
            if not self._take("["):
                self._pair(table)
                continue
            position, is_list, table = self._tokens[0][1], self._take("["), ""
            for name, _ in self._names():
                table += f"{items[table]}.{name}." if items[table] else f"{name}."
            if is_list:
                items[table] += 1
                table += f"{items[table]}."
            self.keys.setdefault(table[:-1], position)
            while self._take("]"):
                pass

    def _take(self, token: str) -> bool:
        return self._tokens[0][0] == token and bool(self._tokens.popleft())

    def _names(self) -> list[tuple[str, int]]:
        names = [self._tokens.popleft()]
        while self._take("."):
            names.append(self._tokens.popleft())
        return [(next(iter(tomllib.loads(f"{name} = 0"))), position) for name, position in names]

    def _pair(self, path: str) -> None:
        for name, position in self._names():
            path += f"{name}."
            self.keys.setdefault(path[:-1], position)
        self._take("=")
        self._value(path)

    def _value(self, path: str) -> None:
        token, self.values[path[:-1]] = self._tokens.popleft()
        self.keys.setdefault(path[:-1], self.values[path[:-1]])
        if token not in ("[", "{"):
            while self._tokens[0][0] not in ("\n", ",", "]", "}"):
                self._tokens.popleft()
            return
        count = 0
        while not self._take("]" if token == "[" else "}"):
            if self._take("\n") or self._take(","):
                continue
            count += 1
            self._value(f"{path}{count}.") if token == "[" else self._pair(path)
