"""How the console feels on campus:100, in a real terminal: python -m tests.benchmarks.console"""

import fcntl
import os
import pty
import select
import statistics
import struct
import subprocess
import termios
import time
from itertools import cycle

from tests.benchmarks.processes import cpu_seconds, resident_megabytes, scratch_folder
from tests.support.lab import PLAIT

COLUMNS, LINES = 160, 48
TOUR = (
    ("2", "Trend"),
    ("G", "217 of 217"),
    ("g", " 1 of 217"),
    ("3", "Foreign"),
    ("G", "100 of 100"),
    ("4", "Nines"),
    ("G", "6,806 of 6,806"),
    ("g", " 1 of 6,806"),
    ("1", "Hottest links"),
)
"""Each key, and something that only its answer draws."""


class Terminal:
    def __init__(self, *arguments):
        self._ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", LINES, COLUMNS, 0, 0))
        self.process = subprocess.Popen(
            [PLAIT, *arguments], stdin=theirs, stdout=theirs, stderr=theirs
        )

    def answer(self, keys, text):
        """Seconds from the keys until the text is drawn."""
        start, drawn = time.perf_counter(), b""
        os.write(self._ours, keys.encode())
        while text.encode() not in drawn:
            assert select.select([self._ours], [], [], 60)[0], f"{text!r} never came"
            drawn = drawn[-100:] + os.read(self._ours, 1 << 16)
        return time.perf_counter() - start

    def idle(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            if select.select([self._ours], [], [], left)[0]:
                os.read(self._ours, 1 << 16)

    def tour(self, goes_on):
        waits = []
        for key, text in cycle(TOUR):
            waits.append(self.answer(key, text))
            self.idle(0.12)
            if key == "1" and not goes_on(len(waits)):
                return waits
        return waits


def report(what, waits):
    median, worst = 1000 * statistics.median(waits), 1000 * statistics.quantiles(waits, n=20)[-1]
    print(f"{what}: {len(waits)} keys, median {median:.0f} ms, 95th percentile {worst:.0f} ms")


def main():
    terminal = Terminal("campus:100")
    pid = terminal.process.pid
    try:
        print(f"first screen: {terminal.answer('', 'Hottest links'):.2f} s")
        terminal.answer("", "all clear")
        terminal.idle(8)
        before, memory = cpu_seconds(pid), resident_megabytes(pid)
        terminal.idle(60)
        print(f"idle for 60 s: {(cpu_seconds(pid) - before) / 60:.1%} of a core")
        print(f"memory meanwhile: {memory:.0f} MB, then {resident_megabytes(pid):.0f} MB")
        report("at rest", terminal.tour(lambda keys: keys < 180))
        waits = []
        for nines in (5, 6, 4, 5, 6):
            terminal.answer("5", "Settings")
            terminal.idle(0.3)
            for keys in ("e", "\x15", "0." + "9" * nines):
                terminal.answer(keys, "")
                terminal.idle(0.2)
            terminal.answer("\r", "planning")
            waits += terminal.tour(lambda keys: keys < 27)
            terminal.answer("5", "a applies it")
        report("while planning and reviewing", waits)
    finally:
        terminal.process.kill()
        terminal.process.wait()


if __name__ == "__main__":
    with scratch_folder():
        main()
