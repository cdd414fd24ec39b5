"""A console that outlived its terminal would keep the right to write."""

import signal

import pytest

from tests.support.terminal import Terminal


@pytest.mark.parametrize("moment", ["Hottest links", "all clear"])
def test_the_console_ends_when_its_terminal_goes_away(moment):
    terminal = Terminal("sanren")
    try:
        terminal.answer("", moment)
        terminal.hang_up()
        terminal.process.send_signal(signal.SIGHUP)
        assert terminal.process.wait(60) is not None
    finally:
        terminal.process.kill()


def test_the_console_is_seen_though_standard_error_is_redirected(tmp_path):
    with (tmp_path / "errors").open("w") as errors:
        terminal = Terminal("sanren", stderr=errors)
    try:
        terminal.answer("", "Hottest links")
    finally:
        terminal.process.kill()
        terminal.process.wait()
    assert (tmp_path / "errors").read_text() == ""
