import sys
from pathlib import Path
from typing import Annotated

import typer

from symstefan.cli.arguments import TargetArgument


def command(
    target: TargetArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the solved file here, and print the steps."),
    ] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print the steps as LaTeX, in place of the file.")] = False,
) -> None:
    """Find the similarity solution from a statement alone."""
    from symstefan.similarity.derive import derive

    derived = derive(target, output)
    if latex:
        print(derived.latex())
    elif output is not None:
        print(derived)
    else:
        print(derived, end="\n\n", file=sys.stderr)
        print(derived.text, end="")
