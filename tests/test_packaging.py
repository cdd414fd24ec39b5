import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_package_ships():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(file.parent.relative_to(ROOT).parts)
        for top in ("adapters", "console", "engine")
        for file in (ROOT / top).rglob("*.py")
    }
    assert set(listed) == found | {"plait_fixtures"}
