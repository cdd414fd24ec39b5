"""Named fields, from YAML, JSON, CSV or a graph file, read so that every mistake has a place."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from adapters.files.reading.problems import Problems, quoted
from adapters.files.reading.values import parse_size
from engine.model.errors import InputError, suggestion

T = TypeVar("T")

_NULL_WORDS = ("null", "Null", "NULL", "~")


class LinedDict(dict[str, object]):
    """A mapping that remembers where in its file it, and each of its keys, was written."""

    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line
        self.lines: dict[str, int] = {}


class Record:
    """A bad field is noted in `problems` and reads as None, so that the rest is checked too."""

    def __init__(self, fields: Mapping[str, object], problems: Problems, path: str = "") -> None:
        self.fields = fields
        self.problems = problems
        self._path = path

    def place(self, key: str = "") -> str:
        if not isinstance(self.fields, LinedDict):
            return self._path_to(key)
        line = f"line {self.fields.lines.get(key, self.fields.line)}"
        return f"{line}, {self._path_to(key)}" if key or self._path else line

    def has(self, key: str) -> bool:
        value = self.fields.get(key)
        return value is not None and value != "" and value not in _NULL_WORDS

    def required(self, key: str, parse: Callable[[object], T]) -> T | None:
        value = self.fields.get(key)
        if value is None or value == "":
            self.problems.add(self.place(), f"{key} is missing")
            return None
        return self._parsed(key, value, parse)

    def optional(self, key: str, parse: Callable[[object], T]) -> T | None:
        return self._parsed(key, self.fields[key], parse) if self.has(key) else None

    def each(self, key: str, parse: Callable[[object], T]) -> tuple[T, ...]:
        """The values of a list. A single value stands for a list of one."""
        values = self.fields[key] if self.has(key) else []
        parsed = (self._parsed(key, v, parse) for v in _as_list(values))
        return tuple(value for value in parsed if value is not None)

    def record(self, key: str) -> "Record":
        """The mapping under a key, or an empty one."""
        return self._nested(self.fields[key] if self.has(key) else {}, key, self._path_to(key))

    def records(self, key: str) -> Iterator["Record"]:
        """The mappings in the list under a key."""
        path = self._path_to(key)
        for index, item in enumerate(_as_list(self.fields[key]) if self.has(key) else ()):
            record = self._nested(item, key, f"{path}[{index}]")
            if record.fields is item:
                yield record

    def allow(self, *keys: str) -> None:
        """Refuses other keys: a misspelt one would otherwise silently become a default."""
        for key in self.fields:
            if key not in keys:
                hint = suggestion(key[:100], keys) or f"; the keys are {', '.join(keys)}"
                self.problems.add(self.place(key[:100]), f"unknown key {quoted(key)}{hint}")

    def check_format(self, newest: int) -> None:
        """A file with no format version is taken for the first."""
        version = self.optional("format", parse_size) or 1
        if version > newest:
            raise self.problems.fatal(
                "",
                f"is in format {version}, from a newer Plait; this one reads up to format "
                f"{newest}. Upgrade Plait to open it",
            )

    def _parsed(self, key: str, value: object, parse: Callable[[object], T]) -> T | None:
        try:
            return parse(value)
        except InputError as error:
            self.problems.add(self.place(key), str(error))
            return None

    def _nested(self, value: object, key: str, path: str) -> "Record":
        if isinstance(value, dict):
            return Record(value, self.problems, path)
        self.problems.add(self.place(key), f"expected keys with values, not {quoted(value)}")
        return Record({}, self.problems, path)

    def _path_to(self, key: str) -> str:
        return f"{self._path}.{key}" if self._path and key else self._path or key


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]
