import pytest

from adapters.files.config import KEYS, load_config


@pytest.fixture(autouse=True)
def _own_home(monkeypatch, tmp_path):
    for key in (*KEYS, "config"):
        monkeypatch.delenv(f"PLAIT_{key.upper()}", raising=False)
    monkeypatch.setenv("PLAIT_HOME", str(tmp_path))


def test_nothing_is_set_by_default():
    assert load_config() == {}


def test_the_environment_wins_over_the_file(write, monkeypatch):
    write("config.toml", 'alpha = 0.999\ntable_size = 2000\ntheme = "light"')
    monkeypatch.setenv("PLAIT_ALPHA", "99.99%")
    assert load_config() == {"alpha": "99.99%", "table_size": "2000", "theme": "light"}


def test_a_named_file_must_exist(monkeypatch, tmp_path, refusal):
    monkeypatch.setenv("PLAIT_CONFIG", str(tmp_path / "absent.toml"))
    assert "absent.toml: no such file" in refusal(load_config)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("alhpa = 0.9", "did you mean 'alpha'?"),
        ("alpha = ", "not valid TOML"),
        ("format = 2", "newer"),
    ],
)
def test_refusals_name_the_cause(write, refusal, text, cause):
    write("config.toml", text)
    assert cause in refusal(load_config)
