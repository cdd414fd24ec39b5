"""Uses an installed plait from outside the checkout: check_install.py PATH_TO_PLAIT"""

import fcntl
import os
import pty
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time


def check_console(plait):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 30, 100, 0, 0))
    with subprocess.Popen([plait], stdin=theirs, stdout=theirs, stderr=theirs) as console:
        shown, deadline = b"", time.monotonic() + 120
        while console.poll() is None and time.monotonic() < deadline:
            if select.select([ours], [], [], 0.2)[0]:
                shown += os.read(ours, 1 << 16)
            if b"all clear" in shown:
                os.write(ours, b"q")
        console.kill()
    if b"all clear" not in shown or console.returncode:
        sys.exit(f"the console did not come up and quit:\n{shown[-3000:].decode(errors='replace')}")


def main(plait):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["PLAIT_HOME"] = folder
        for command in ("plan sanren -o plan.json", "replay plan.json sanren-week"):
            subprocess.run([plait, *command.split()], check=True, stdout=subprocess.DEVNULL)
        check_console(plait)
    print("The installed wheel plans, replays and opens the console.")


if __name__ == "__main__":
    main(sys.argv[1])
