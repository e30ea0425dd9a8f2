"""Tables that are printed row by row, as the measurements come in."""


class Table:
    """The first `text` columns are flush left, and the rest flush right."""

    def __init__(self, widths: dict[str, int], *, text: int = 1) -> None:
        self._formats = [
            f"{'<' if i < text else '>'}{max(n, len(title))}" for i, (title, n) in enumerate(widths.items())
        ]
        self.row(*widths)

    def row(self, *cells: object, note: str = "") -> None:
        texts = [format(figure(cell), spec) for cell, spec in zip(cells, self._formats, strict=False)]
        print("  ".join([*texts, note]).rstrip(), flush=True)


def figure(value: object) -> str:
    """Three significant digits, and no exponent unless the number is tiny."""
    if isinstance(value, float) and abs(value) < 999.5:
        return f"{value:.3g}"
    return f"{value:,.0f}" if isinstance(value, int | float) else "-" if value is None else str(value)


def milliseconds(times: dict[str, float]) -> list[float]:
    return [1e3 * seconds for seconds in times.values()]
