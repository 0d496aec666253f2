import pytest

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.io.importers.wide import read_wide
from tests.io.wide.drawing import write_csv


@pytest.fixture
def read(tmp_path):
    """Read cells or CSV text, with the lines of a layout if any. Returns the log too.

    Further files are given by their stems.
    """

    def reading(cells, layout=None, **files):
        for stem, content in {"table": cells, **files}.items():
            path = tmp_path / f"{stem}.csv"
            if isinstance(content, str):
                path.write_text(content.strip().replace("\n    ", "\n"), encoding="utf-8")
            else:
                write_csv(path, content)
        file, log = layout and tmp_path / "layout.toml", AdjustmentLog()
        if file:
            file.write_text(f"format = 1\n{layout}", encoding="utf-8")
        return read_wide(tmp_path / "table.csv", file, log), log

    return reading
