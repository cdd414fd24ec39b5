import pytest

from adapters.files.native import save_network
from adapters.files.plans import save_plan
from tests.support.lab import reset
from tests.support.networks import mesh
from tests.support.rig import plan_for


@pytest.fixture(scope="module")
def mesh_lab(start_lab):
    return start_lab(mesh())


@pytest.fixture
def lab(mesh_lab, tmp_path):
    """A lab with empty tables. Its network, and two plans far apart, are in the test's folder."""
    network = mesh_lab.network
    save_network(network, tmp_path / "net.yaml")
    save_plan(plan_for(network, drained=("a--d",)), tmp_path / "first.json")
    save_plan(plan_for(network, drained=("b--e",)), tmp_path / "second.json")
    yield mesh_lab
    reset(mesh_lab)


@pytest.fixture
def live(plait, lab):
    """Runs a command against the lab's controller."""
    return lambda *arguments, **options: plait(*arguments, "--ryu", lab.url, **options)
