"""Markdown tables, printed a row at a time."""

from benchmarks.timing import Seconds

_UNITS = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))


def figure(number: float) -> str:
    """Write three significant digits, or all before the point."""
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def time(seconds: float | str) -> str:
    """Write a time, with its quartiles if it has any, or the reason why there is none."""
    if isinstance(seconds, str):
        return seconds
    unit, size = next((pair for pair in _UNITS if seconds >= pair[1]), _UNITS[-1])
    text = f"{figure(seconds / size)} {unit}"
    if isinstance(seconds, Seconds) and len(seconds.times) > 1:
        text += f" ({figure(seconds.low / size)}–{figure(seconds.high / size)})"
    return text


def memory(size: int) -> str:
    """Write a number of bytes."""
    return f"{size / 2**20:,.0f} MiB" if size >= 2**20 else f"{figure(size / 2**10)} KiB"


def row(*cells: object) -> None:
    """Print a row."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    """Begin a table."""
    print()
    row(*cells)
    print("|" + "---|" * len(cells))
