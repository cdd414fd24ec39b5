import pytest

from adapters.lab import requirements
from adapters.lab.blueprint import blueprint
from engine.model.errors import PlaitError
from tests.support.networks import network_of


def test_a_missing_package_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr("shutil.which", lambda program, path=None: program != "ethtool")
    with pytest.raises(PlaitError, match=r"sudo apt-get install --no-install-recommends ethtool$"):
        requirements.check_machine()


def test_missing_root_gives_the_same_command_under_sudo(monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr("shutil.which", lambda program, path=None: True)
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("sys.argv", ["/opt/bin/plait", "lab", "sanren"])
    with pytest.raises(PlaitError, match=r"sudo /opt/bin/plait lab sanren$"):
        requirements.check_machine()


def test_the_blueprint_keeps_loads_and_gives_replies_a_route():
    built = blueprint(network_of("a-b", {("a", "b"): 40e9}, capacity=100e9), traffic_rate=4e6)
    assert built.rates == {("a", "b"): 4e6, ("b", "a"): 0}
    assert built.links[0].capacity == 10e6
