"""A refused key press becomes a message, never a crash."""

import functools
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from textual.dom import DOMNode

from engine.model.errors import PlaitError
from engine.model.units import printable

_P = ParamSpec("_P")
_Node = TypeVar("_Node", bound=DOMNode)


def guarded(
    action: Callable[Concatenate[_Node, _P], None],
) -> Callable[Concatenate[_Node, _P], None]:
    @functools.wraps(action)
    def run(node: _Node, /, *args: _P.args, **kwargs: _P.kwargs) -> None:
        try:
            action(node, *args, **kwargs)
        except PlaitError as error:
            node.app.notify(printable(str(error)), severity="error", markup=False)

    return run
