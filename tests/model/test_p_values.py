import pytest

from dockshift.model.p_values import p_value_text, short_p_value_text


@pytest.mark.parametrize(
    ("p_value", "alpha", "text", "short"),
    [
        (0.0498, 0.05, "0.0498", ".0498"),
        (0.0502, 0.05, "0.0502", ".0502"),
        (0.04999991, 0.05, "0.0499999", ".0499999"),
        (0.05, 0.05, "0.05", ".050"),
        (0.0498, 0.01, "0.05", ".050"),
        (0.01249, 0.0123, "0.0125", ".0125"),
        (0.0004, 0.01, "0.0004", "<.001"),
        (0.0004, 0.0001, "0.0004", ".0004"),
        (0.999, 0.01, "1", "1"),
    ],
)
def test_a_p_value_stays_on_its_side_of_the_level(p_value, alpha, text, short):
    assert (p_value_text(p_value, alpha), short_p_value_text(p_value, alpha)) == (text, short)
