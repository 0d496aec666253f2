"""The `scge` command: parse, call the library, print."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from scge_jax.cli.arguments import build_parser
from scge_jax.errors import InputError, ModelWarning, SolveError, printable
from scge_jax.io.atomic import sparing_inputs

_WRITTEN = ("out", "plot", "report", "plan")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0, or 2 for bad input, or 3 for no convergence."""
    options = build_parser().parse_args(arguments)
    from scge_jax.cli import caching, commands  # This imports JAX, which --help does without.

    targets = [path for flag in _WRITTEN if (path := getattr(options, flag, None))]
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings(), sparing_inputs(targets):
            warnings.simplefilter("default", ModelWarning)
            warnings.showwarning = _show_note
            caching.keep_compiled_code()
            run = getattr(options, "run", None) or getattr(commands, options.command)
            status: int = run(options)
            sys.stdout.flush()
            return status
    except InputError as error:
        return _fail(error, 2)
    except SolveError as error:
        return _fail(error, 3)
    except MemoryError:
        return _fail("there is not enough memory. Ask for less, or merge regions or sectors.", 2)
    except KeyboardInterrupt:
        return _fail("interrupted.", 130)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _show_note(message: Any, *_: Any, **__: Any) -> None:
    print(f"note: {printable(str(message))}", file=sys.stderr)


def _fail(error: object, status: int) -> int:
    print(f"error: {printable(str(error))}", file=sys.stderr)
    return status
