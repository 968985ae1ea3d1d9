"""`beatline report`."""

from pathlib import Path
from typing import Annotated

import typer

from beatline.session.recipe import Recipe
from beatline_app.cli.analyze import refuse_overwriting
from beatline_app.cli.file_options import takes_file_options
from beatline_app.cli.importing import say_what_was_read
from beatline_app.cli.terminal import progress_bar, say


@takes_file_options
def report(
    recipe: Recipe,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A session or any recording.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .pdf or .html file.")],
    by_region: Annotated[bool, typer.Option("--regions", help="Report each region, not the whole.")] = False,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="A source other than the primary.")
    ] = None,
) -> None:
    """Write a report with plots, indices, artifact statistics and methods. It needs no display."""
    from beatline.report import check_report_name

    check_report_name(output)
    refuse_overwriting(file, output)
    with progress_bar(), recipe.open(file, read_only=True, source=source) as session:
        say_what_was_read(session)
        session.report(output, regions=by_region, source=source)
    say(f"Saved {output}")
