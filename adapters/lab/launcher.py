"""Starts Ryu or os-ken under a current eventlet: launcher.py PACKAGE REST_SOCKET_FD OPENFLOW_PORT

It runs in the controller's own interpreter, so it imports nothing of Plait's.
"""

import socket
import sys
from importlib import import_module
from typing import Any


def main(package: str, rest_socket: str, openflow_port: str) -> None:
    import_module(f"{package}.lib.hub").patch(thread=False)
    eventlet: Any = import_module("eventlet")
    wsgi: Any = import_module("eventlet.wsgi")
    wsgi.ALREADY_HANDLED = []  # Ryu imports this name, which eventlet has dropped

    # The controller lives in the switches' namespace, so its REST socket is opened outside.
    rest = socket.socket(fileno=int(rest_socket))
    host, port = rest.getsockname()
    listen = eventlet.listen
    eventlet.listen = lambda at, *args, **options: (
        listen(at, *args, **options) if at[1] == int(openflow_port) else rest
    )
    import_module(f"{package}.cmd.manager").main(
        [
            *("--ofp-listen-host", "127.0.0.1", "--ofp-tcp-listen-port", openflow_port),
            *("--wsapi-host", host, "--wsapi-port", str(port)),
            *("--observe-links", "--default-log-level", "30"),
            f"{package}.app.ofctl_rest",
            f"{package}.app.rest_topology",
        ]
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
