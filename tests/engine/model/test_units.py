import pytest

from engine.model.units import chance_text, percent_text, printable, rate_text


@pytest.mark.parametrize(
    ("probability", "text"),
    [
        (0.999, "99.9%"),
        (0.99989999, "99.989%"),
        (0.9999999, "99.99999%"),
        (0.5, "50%"),
        (0, "0%"),
        (1, "100%"),
    ],
)
def test_a_chance_is_never_rounded_up_to_the_target_it_misses(probability, text):
    assert chance_text(probability) == text


def test_a_share_reads_nothing_or_everything_only_if_it_is():
    assert [percent_text(share) for share in (0, 1e-6, 0.99999, 1)] == [
        "0.0%",
        "<0.1%",
        "99.9%",
        "100.0%",
    ]


def test_rates_have_units():
    assert [rate_text(rate) for rate in (0, 999.9e6, 2.5e9)] == [
        "0 bit/s",
        "1 Gbit/s",
        "2.5 Gbit/s",
    ]


def test_control_characters_are_shown_and_other_names_are_left_as_typed():
    assert printable("a\x1b[2J\x9b\u202e") == r"a\x1b[2J\x9b\u202e"
    assert printable("NOAA {[Boulder 東京") == "NOAA {[Boulder 東京"
