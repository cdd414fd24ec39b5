"""Running programs, and acting inside network namespaces."""

import ctypes
import os
import subprocess
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from adapters.lab.requirements import SEARCH_PATH
from engine.model.errors import PlaitError

NAMESPACES = Path("/run/netns")
_CLONE_NEWNET = 0x4000_0000
_LIBC = ctypes.CDLL(None, use_errno=True)


def run(*command: str, stdin: str = "", env: Mapping[str, str] | None = None) -> str:
    done = subprocess.run(
        command,
        input=stdin,
        capture_output=True,
        text=True,
        env=_environment(env),
        start_new_session=True,  # so that a second Ctrl-C cannot cut the cleaning up short
    )
    if done.returncode:
        raise PlaitError(f"the lab could not run {command[0]}: {done.stderr.strip()}")
    return done.stdout


def ip(namespace: str | None, commands: Iterable[str]) -> None:
    run(
        "ip",
        *(("-n", namespace) if namespace else ()),
        "-batch",
        "-",
        stdin="\n".join(commands) + "\n",
    )


def spawn(
    command: Sequence[str], log: Path, env: Mapping[str, str] | None = None, fds: Sequence[int] = ()
) -> subprocess.Popen[bytes]:
    """Starts a daemon that the kernel ends if this process is killed."""
    with log.open("ab") as output:
        return subprocess.Popen(
            ["setpriv", "--pdeathsig", "KILL", *command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=_environment(env),
            pass_fds=fds,
            start_new_session=True,
        )


def end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


@contextmanager
def inside(namespace: str) -> Iterator[None]:
    """Sockets that this thread opens meanwhile belong to the namespace for good."""
    with Path("/proc/thread-self/ns/net").open() as home, (NAMESPACES / namespace).open() as away:
        _enter(away.fileno())
        try:
            yield
        finally:
            _enter(home.fileno())


def _enter(namespace: int) -> None:
    if _LIBC.setns(namespace, _CLONE_NEWNET):  # os.setns comes with Python 3.12
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _environment(extra: Mapping[str, str] | None) -> dict[str, str]:
    return {**os.environ, "PATH": SEARCH_PATH, **(extra or {})}
