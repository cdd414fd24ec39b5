"""Numbered packets between the lab's hosts, to count losses and time gaps.

They are TCP resets from many ports: switches hash them like connections, and hosts do not answer.
"""

import selectors
import socket
import struct
import threading
import time
from itertools import count

from adapters.lab.system import inside

_PORT, _SOURCE_PORTS, _RST = 5999, 509, 0x04
_HEADER = struct.Struct("!HHIIBBHHH")
_SO_RCVBUFFORCE = 33


class Probe:
    """A context manager that sends `rate` packets a second, to each pair in turn."""

    def __init__(self, lab, pairs, rate):
        self._pairs, self._interval = list(pairs), 1 / rate
        self._address = {end: lab.endpoint(end).address for pair in self._pairs for end in pair}
        self._sockets, self._selector = {}, selectors.DefaultSelector()
        for switch in self._address:
            with inside(lab.endpoint(switch).namespace):
                raw = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_TCP)
            raw.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 1 << 24)
            raw.setblocking(False)
            self._sockets[switch] = raw
            self._selector.register(raw, selectors.EVENT_READ)
        self.sent_at, self._arrived = [], set()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._send)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        while self._receive(0.4):
            pass
        for raw in self._sockets.values():
            raw.close()
        self._selector.close()

    @property
    def lost(self):
        return [number for number in range(len(self.sent_at)) if number not in self._arrived]

    @property
    def gap_s(self):
        """From the last packet before the first loss to the first one after the last."""
        if not (lost := self.lost):
            return 0.0
        return (
            self.sent_at[min(lost[-1] + 1, len(self.sent_at) - 1)]
            - self.sent_at[max(lost[0] - 1, 0)]
        )

    def _send(self):
        for number in count():
            if self._stopping.is_set():
                return
            src, dst = self._pairs[number % len(self._pairs)]
            port = 20000 + number % _SOURCE_PORTS
            segment = _HEADER.pack(port, _PORT, number, 0, 5 << 4, _RST, 0, 0, 0)
            self.sent_at.append(time.monotonic())
            self._sockets[src].sendto(segment, (self._address[dst], 0))
            self._receive(0)
            time.sleep(self._interval)

    def _receive(self, patience):
        probes = 0
        for key, _ in self._selector.select(patience):
            while True:
                try:
                    _, port, number, *_ = _HEADER.unpack_from(key.fileobj.recv(2000), 20)
                except BlockingIOError:
                    break
                if port == _PORT:
                    self._arrived.add(number)
                    probes += 1
        return probes


def losses(lab, pairs=None, each=10):
    """How many of a few packets for each pair do not arrive."""
    pairs = list(pairs or lab.network.rates)
    with Probe(lab, pairs, 1500) as probe:
        while len(probe.sent_at) < each * len(pairs):
            time.sleep(0.02)
    return len(probe.lost)
