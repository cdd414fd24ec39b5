"""Tells a file's format and hands it to the right reader."""

from pathlib import Path

from adapters.files.defaults import Defaults
from adapters.files.networks.native_reader import read_native
from adapters.files.reading.documents import read_document
from adapters.files.reading.problems import Problems, Warn
from adapters.files.reading.text import read_text
from engine.model.network import Network


def read_network(path: Path, defaults: Defaults, warn: Warn) -> tuple[Network, bool]:
    document = read_document(read_text(path, defaults.encoding, warn), Problems(str(path), warn))
    if "network" in document.fields:
        document = document.record("network")
    return read_native(document, path.stem, defaults), document.has("demands")


def read_demands(path: Path, network: Network, defaults: Defaults, warn: Warn) -> Network:
    raise Problems(str(path)).fatal("", "demand files cannot be read yet")
