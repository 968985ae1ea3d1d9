"""The entry point: picks the command, and turns Beatline's errors into messages and exit statuses."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from beatline_app.cli.interrupts import ending_at_once, ending_tidily

if TYPE_CHECKING:
    import typer

COMMANDS = {
    "open": ("window", "open_window"),
    "import": ("importing", "import_recording"),
    "analyze": ("analyze", "analyze"),
    "report": ("report", "report"),
    "batch": ("batch", "batch"),
    "export-study": ("export_study", "export_study"),
    "compare": ("compare", "compare"),
    "get-hrv": ("get_hrv", "get_hrv"),
    "samples": ("samples", "samples"),
}
"""The module and function of each. Only the one that is run gets imported."""


def build(names: Iterable[str] = COMMANDS) -> "typer.Typer":
    import typer

    app = typer.Typer(
        help="Heart rate variability from ECG, PPG and RR recordings. `beatline FILE` opens the window.",
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        # Without one, typer takes a single command for the whole program.
        callback=lambda: None,
    )
    for name in names:
        module, function = COMMANDS[name]
        app.command(name)(getattr(import_module(f"beatline_app.cli.{module}"), function))
    return app


def main() -> None:
    _spare_the_collector()
    with ending_at_once():
        from beatline import BeatlineError, __version__
        from beatline_app.cli.file_options import join_region_values
        from beatline_app.cli.terminal import say

    arguments = sys.argv[1:]
    if arguments == ["--version"]:
        print(f"Beatline {__version__}")
        return
    if not arguments or arguments[0] not in (*COMMANDS, "-h", "--help"):
        arguments.insert(0, "open")
    _show_warnings_as_messages()
    try:
        with ending_at_once():
            app = build(arguments[:1] if arguments[0] in COMMANDS else COMMANDS)
        with ending_tidily():
            app(join_region_values(arguments), prog_name="beatline")
    except BeatlineError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _spare_the_collector() -> None:
    """The libraries make many objects that live for good, so this comes before they are imported."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)


def _show_warnings_as_messages() -> None:
    from beatline import BeatlineWarning

    usual = warnings.formatwarning

    def plain(
        message: Warning | str, category: type[Warning], filename: str, lineno: int, line: str | None = None
    ) -> str:
        ours = issubclass(category, BeatlineWarning)
        return f"Warning: {message}\n" if ours else usual(message, category, filename, lineno, line)

    warnings.formatwarning = plain
