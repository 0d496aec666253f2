"""The files that come with a built-in model."""

from pathlib import Path

DEMO = Path(__file__).parent / "demo"
"""The invented island's roads, projects and map."""
ISLANDS = ("demo", "demo-institutions", "demo-years")
"""The built-in models that they go with."""


def example_files(name: str) -> list[tuple[str, bytes]]:
    """Return the name and content of each file that a built-in model has besides its tables."""
    return [(file.name, file.read_bytes()) for file in DEMO.glob("*.*")] if name in ISLANDS else []
