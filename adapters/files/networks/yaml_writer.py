"""Network documents as YAML that a person would have typed."""

import io
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarint import HexInt
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from adapters.files.quantities import parse_rate

# Plait reads these as text anyway, but tools that follow YAML 1.1 would not.
_NEEDS_QUOTES = re.compile(r"y|n|yes|no|on|off|[\d:._]+|.*[:?#\x00-\x1f\x7f-\xa0].*", re.I | re.S)


def yaml_text(document: dict[str, Any], path: Path) -> str:
    tree = CommentedMap((key, _section(value)) for key, value in document.items())
    return _dumped(tree)


def _dumped(tree: object) -> str:
    stream = io.StringIO()
    _yaml().dump(tree, stream)
    return stream.getvalue()


def _yaml() -> YAML:
    yaml = YAML()
    yaml.preserve_quotes = True
    yaml.width = 4096
    yaml.indent(mapping=2, sequence=4, offset=2)
    return yaml


def _section(value: object) -> object:
    if isinstance(value, list):
        return CommentedSeq(_styled("", entry) for entry in value)
    return CommentedMap(value) if isinstance(value, dict) else _styled("", value)


def _styled(key: str, value: object) -> object:
    """A value on one line, with rates and large dpids as operators write them."""
    if isinstance(value, dict | list):
        nested = (
            CommentedMap((name, _styled(name, item)) for name, item in value.items())
            if isinstance(value, dict)
            else CommentedSeq(_styled(key, item) for item in value)
        )
        nested.fa.set_flow_style()
        return nested
    if isinstance(value, str):
        return DoubleQuotedScalarString(value) if _NEEDS_QUOTES.fullmatch(value) else value
    if key == "dpid" and isinstance(value, int) and value > 0xFFFF:
        return HexInt(value, width=16)
    return _short_rate(value) if key in ("capacity", "rate") and isinstance(value, int) else value


def _short_rate(rate: int) -> int | str:
    for prefix, size in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        short = f"{rate / size:.3g}{prefix}"
        if size <= rate < 999.5 * size and parse_rate(short) == rate:
            return short
    return rate
