"""P-values as they are printed."""


def p_value_text(p_value: float, alpha: float) -> str:
    """Return two significant digits, or more if those would round the p-value to `alpha` or past it.

    At an alpha of 0.05, 0.0498 and 0.0502 keep their last digit.
    """
    digits = 2
    while True:
        text = f"{p_value:.{digits}g}"
        if _side(float(text), alpha) == _side(p_value, alpha):
            return text
        digits += 1


def short_p_value_text(p_value: float, alpha: float) -> str:
    """Return a p-value for a small cell: "<.001", ".042", ".35" or "1", and again more digits next to `alpha`."""
    if p_value < 0.001 <= alpha:
        return "<.001"
    text = f"{p_value:.3f}" if p_value < 0.1 else f"{p_value:.2f}"
    if p_value < 0.001 or _side(float(text), alpha) != _side(p_value, alpha):
        text = p_value_text(p_value, alpha)
    return "1" if text == "1.00" else text.removeprefix("0")


def _side(p_value: float, alpha: float) -> tuple[bool, bool]:
    return p_value < alpha, p_value > alpha
