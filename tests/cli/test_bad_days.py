"""Ctrl-C, and outputs that are refused before the work starts."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import jax.numpy as jnp
import pytest

import scge_jax as scge
from scge_jax.cli import main
from scge_jax.cli.commands import solve

BUSY = """
import hashlib, pathlib, sys, tempfile
from scge_jax import __main__, cli
from scge_jax.io.atomic import replacing

def busy():
    with replacing(pathlib.Path("r.csv")) as file, replacing(pathlib.Path("new/model")) as folder:
        file.write_text("half")
        folder.mkdir()
        tempfile.mkstemp()
        print("busy", flush=True)
        hashlib.pbkdf2_hmac("sha512", b"", b"", 10**9)  # Deaf to signals, as a compile is.

cli.main = busy
sys.exit(__main__.run())
"""


@pytest.fixture
def start(tmp_path, pytestconfig):
    """Start Python in an empty folder, as a terminal would."""
    started = []

    def start(*arguments):
        # A shell ignores Ctrl-C for what it runs in the background, and children inherit that.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        env = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": str(pytestconfig.rootpath)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(
            subprocess.Popen([sys.executable, *arguments], cwd=tmp_path, env=env, **pipes)
        )
        signal.signal(signal.SIGINT, before)
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_ends_native_work_and_leaves_no_draft(start, tmp_path, number, status):
    (tmp_path / "r.csv").write_text("old")
    process = start("-c", BUSY)
    assert process.stdout.readline() == "busy\n"
    process.send_signal(number)
    assert process.communicate(timeout=60) == ("", "error: interrupted.\n")
    assert process.returncode == status
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("r.csv", "old")]


def test_ctrl_c_while_jax_is_imported(start):
    process = start("-X", "importtime", "-m", "scge_jax", "solve", "demo")
    next(line for line in process.stderr if "jaxlib" in line)
    process.send_signal(signal.SIGINT)
    assert [line for line in process.stderr if "import time" not in line] == [
        "error: interrupted.\n"
    ]
    assert process.wait() == 130


def test_main_leaves_its_callers_process_and_handler_alone(monkeypatch, capsys):
    monkeypatch.setattr(solve, "run", lambda options: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    assert main(["solve", "demo"]) == 130
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert capsys.readouterr().err == "error: interrupted.\n"


def test_a_refusal_of_the_operating_system_is_one_line_of_error(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(solve, "run", lambda options: (tmp_path / "a.csv").read_bytes())
    assert main(["solve", "demo"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "a.csv cannot be used: No such file or directory." in line


def test_an_array_too_large_for_memory_is_one_line_of_error(monkeypatch, capsys):
    monkeypatch.setattr(solve, "run", lambda options: jnp.ones(2**50).block_until_ready())
    assert main(["solve", "demo"]) == 2
    assert capsys.readouterr().err.startswith("error: there is not enough memory.")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_report_under_an_address_limit_is_refused_at_once(start, tmp_path):
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2**34, 2**34));"
        "from scge_jax.cli import main; print(main(['report', 'demo']), 'jax' in sys.modules)"
    )
    printed, said = start("-c", script).communicate()
    assert printed == "2 False\n"
    assert said.count("\n") == 1
    assert "limited to 16.0 GiB (ulimit -v)" in said
    assert not any(tmp_path.iterdir())


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    """Return a command's one line of error. It must come before anything is solved."""
    monkeypatch.chdir(tmp_path)

    def work(*_, **__):
        pytest.fail("the work has started")

    for name in ("solve", "sweep", "elasticities", "uncertainty", "explain", "assign", "appraise"):
        monkeypatch.setattr(scge, name, work)
    monkeypatch.setattr("scge_jax.analysis.sweep.Sweep.run", work)

    def refusal(command):
        before = sorted(tmp_path.rglob("*"))
        assert main(command.split()) == 2
        assert sorted(tmp_path.rglob("*")) == before
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return refusal


WRITING = [
    "solve demo --out {}.csv",
    "solve demo --out {}",
    "solve demo --rebase {}",
    "solve demo --report {}.html",
    "solve demo --charts {}",
    "sweep ando-meng --vary sigma=2,3 --store {}",
    "uncertainty demo --plot {}.svg",
    "estimate demo --save {}",
    "invest demo --budget 1 --plan {}.toml",
    "import table.csv --out {}",
    "calibrate demo --out {}",
    "aggregate demo --out {}",
    "check demo --balance --out {}",
    "sam demo --out {}.csv",
    "report demo --out {}.html",
    "new demo {}",
]


@pytest.mark.parametrize("command", WRITING)
def test_a_place_that_cannot_be_written(refusal, tmp_path, monkeypatch, command):
    (tmp_path / "file").touch()
    assert "file is a file" in refusal(command.format("file/new/r"))
    assert "name too long" in refusal(command.format(f"{'x' * 300}/r"))

    def mkdir(path, *mode, real=os.mkdir):  # Root ignores a folder's mode.
        if "locked" in str(path):
            raise OSError(errno.EROFS, "")
        real(path, *mode)

    (tmp_path / "locked").mkdir()
    monkeypatch.setattr(os, "mkdir", mkdir)
    assert "cannot be written: Read-only file system" in refusal(command.format("locked/new/r"))


@pytest.mark.parametrize("command", ["assign {}", "assign demo --project {}/p.toml", "rank {}"])
def test_an_input_that_the_system_cannot_look_up(refusal, command):
    assert "x" * 300 in refusal(command.format("x" * 300))


def test_what_is_no_file_and_what_is_named_twice(refusal, tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    assert "not an ordinary file" in refusal("solve demo --out pipe.csv")
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    assert "symbolic links" in refusal("solve demo --out loop.csv")
    assert "--out and --rebase both name" in refusal("solve demo --out a --rebase b/../a")


def test_results_that_excel_cannot_hold(refusal, monkeypatch):
    grid = "--vary sigma=1:9:1024 --vary transport_cost*=1:2:1024"
    assert f"need {1024 * 1024 + 1:,} rows" in refusal(f"sweep ando-meng {grid} --out r.xlsx")
    monkeypatch.setattr("scge_jax.io.sheets.EXCEL_ROWS", 30)
    for command, cells in {  # The demo has 6 regions and 5 sectors.
        "solve demo --keep trade": 6 * 6 * 5,
        "elasticities demo --of income,price --wrt sigma --wrt-at region=Hills": 30 * 5,
        "uncertainty demo --vary sigma=uniform(2,8) --keep ev": 3 * 4 * 6,
        "explain demo --scenario new-road --scenario new-road --cross --of price": 2 * 2 * 30,
        "appraise demo": 6 * 6 * 5,
    }.items():
        assert f"need {cells + 1:,} rows" in refusal(f"{command} --out r.xlsx")


def test_results_that_the_disk_cannot_hold(refusal, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2**20))
    said = refusal("sweep ando-meng --vary sigma=1:9:32768 --keep income --out r.nc")
    assert "r.nc needs at least 1.5 MiB, but its disk has 1.0 MiB free" in said  # 6 numbers each.
