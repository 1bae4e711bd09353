# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses the command line, and turns every failure into one line."""

from __future__ import annotations

import argparse
import os
import re
import sys
import warnings
from contextlib import suppress
from typing import NoReturn

from gnuradio import fracdelay

from . import interrupts
from .commands import align, channel, demo, design, estimate, process, symbols
from .files import staging

DESCRIPTION = """\
Fractional delay, resampling and alignment of recordings, and the filters behind them.
Numbers take SI suffixes: 2.4M, 48kHz, 12.5ns."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def make_parser() -> Parser:
    parser = Parser(
        prog="fracdelay",
        description=DESCRIPTION,
        epilog="`fracdelay COMMAND --help` has each command's options.",
    )
    parser.add_argument(
        "--version", action="version", version=f"fracdelay {fracdelay.__version__}"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (design, process, estimate, align, symbols, channel, demo):
        module.add_commands(commands)
    return parser


def attach_negative_values(arguments: list[str]) -> list[str]:
    """argparse would take the -12.5ns of `--delay -12.5ns` for an option."""
    result: list[str] = []
    for argument in arguments:
        if (
            result
            and re.fullmatch(r"--[\w-]+", result[-1])
            and re.match(r"-\.?\d", argument)
        ):
            result[-1] += "=" + argument
        else:
            result.append(argument)
    return result


def parsed(arguments: list[str]) -> argparse.Namespace:
    """Before Python 3.12, an optional OUTPUT that follows an option is left over."""
    parser = make_parser()
    options, left = parser.parse_known_args(arguments)
    if left and getattr(options, "output", "") is None and hasattr(options, "input"):
        options.output = left.pop(0) if not re.match("-.", left[0]) else None
    if left:
        parser.error(f"unrecognized arguments: {' '.join(left)}")
    return options


def keep_logs_off_stdout() -> None:
    """GNU Radio logs to file descriptor 1, where samples or JSON may be going."""
    sys.stdout = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)


def run(arguments: list[str]) -> int:
    """Returns the exit status, and leaves the process as it found it."""
    options = parsed(attach_negative_values(arguments))
    try:
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always", UserWarning)
            options.run(options)
        for text in dict.fromkeys(str(each.message) for each in notices):
            print("fracdelay:", text, file=sys.stderr)
        sys.stdout.flush()
        return 0
    except OSError as error:
        cause = (
            f"{error.filename}: {error.strerror}"
            if error.filename
            else error.strerror or str(error)
        )
    except (ValueError, RuntimeError) as error:
        cause = str(error)
    except MemoryError:
        cause = "out of memory"
    except ImportError as error:
        cause = f"this needs the Python package {error.name}"
    finally:
        staging.discard_all()
        staging.close_all()
    print("fracdelay:", " ".join(cause.split()), file=sys.stderr)
    return 1


def main() -> int:
    keep_logs_off_stdout()
    interrupts.catch()
    if status := run(sys.argv[1:]):
        # After a failed write, Python would try again as it exits, and complain.
        with suppress(OSError):
            sys.stdout.close()
    return status
