"""Numbers as text for the user."""


def plain(number: float) -> str:
    """Write a number to four figures, and as 2800 rather than 2.8e+03."""
    rounded = float(f"{number:.4g}")
    return f"{rounded:.0f}" if 1000 <= abs(rounded) < 1e7 else f"{rounded:.4g}"
