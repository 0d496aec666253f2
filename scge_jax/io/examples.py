"""The files that come with a built-in model."""

from pathlib import Path

DEMO = Path(__file__).parent / "demo"
"""The invented island's roads, projects and map."""
COMMUTERS = DEMO.with_name("demo-commuters")
"""The same island, with classes of traffic and a railway."""
EXAMPLES = dict.fromkeys(("demo", "demo-institutions", "demo-years"), DEMO) | {
    "demo-commuters": COMMUTERS
}
"""The folder that goes with each built-in model."""
