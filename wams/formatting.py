"""How numbers are written, in every table and on every screen."""


def number(value: float | None) -> str:
    """A number with up to two decimals, or with none from 10,000 up. None is a dash."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.2f}".rstrip("0").rstrip(".")


def percent(fraction: float | None, decimals: int = 2) -> str:
    return "-" if fraction is None else f"{fraction:.{decimals}%}"


def seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"
