"""`beatline open`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from beatline import InputError
from beatline.session.recipe import Recipe
from beatline_app.cli.file_options import takes_file_options
from beatline_app.cli.terminal import say
from beatline_app.flows.early_draft import EarlyDraft


@takes_file_options
def open_window(
    recipe: Recipe,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A session or any recording.")] = None,
    layout: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="The layout to show.")] = None,
    screenshot: Annotated[Path | None, typer.Option(metavar="PNG", help="Save a picture and exit.")] = None,
) -> None:
    """Open the window."""
    if has_display():
        early = EarlyDraft(file, recipe) if file else None
        try:
            from beatline_app.window.launch import launch

            raise typer.Exit(launch(file, recipe, layout, screenshot, early))
        finally:
            if early:
                early.abandon()
    if screenshot:
        raise InputError("There is no display to draw the screenshot on. Run this under xvfb-run.")
    from beatline_app.cli.overview import overview
    from beatline_app.samples import FIRST_LESSON

    shown = file or FIRST_LESSON
    with recipe.open(shown, read_only=True) as session:
        say(f"There is no display for the window, so here are the main results of {shown.name}.\n")
        print(overview(session), flush=True)
    marking = "" if recipe.auto else "Add --auto to mark artifacts. "
    say(f"\n{marking}`beatline analyze FILE` gives every index.")


def has_display() -> bool:
    return sys.platform in ("win32", "darwin") or bool(
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
