"""The files that come with a built-in model."""

from pathlib import Path

DEMO = Path(__file__).parent / "demo"
"""The invented island's roads, projects and map."""
ISLANDS = ("demo", "demo-institutions", "demo-years")
"""The built-in models that they go with."""
