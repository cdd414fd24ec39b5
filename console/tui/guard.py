"""Keeps the console from ending badly, by a refused key press or by a signal."""

import asyncio
import functools
import os
import signal
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from textual.dom import DOMNode

from engine.model.errors import message_of
from engine.model.units import printable

_P = ParamSpec("_P")
_Node = TypeVar("_Node", bound=DOMNode)


def guarded(
    action: Callable[Concatenate[_Node, _P], None],
) -> Callable[Concatenate[_Node, _P], None]:
    """An error becomes a message, since a console that crashed would end recovery too."""

    @functools.wraps(action)
    def run(node: _Node, /, *args: _P.args, **kwargs: _P.kwargs) -> None:
        try:
            action(node, *args, **kwargs)
        except Exception as error:
            node.app.notify(printable(message_of(error)), severity="error", markup=False)

    return run


def end_on_signals(end: Callable[[], None]) -> None:
    """An exception in the middle of Textual's loop would leave its input thread spinning."""

    def hung_up() -> None:
        nowhere = os.open(os.devnull, os.O_RDWR)
        for stream in (0, 1, 2):  # the terminal is gone, and writing to it would fail
            os.dup2(nowhere, stream)
        end()

    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGHUP, hung_up)
    loop.add_signal_handler(signal.SIGINT, end)
    loop.add_signal_handler(signal.SIGTERM, end)
