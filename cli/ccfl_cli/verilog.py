"""`ccfl verilog`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ccfl import InputError, export

from .choice import choose_part
from .common import Assignments, PartName


def command(
    part: PartName,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Default: print it.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(
            "--name", metavar="NAME", help="Of the top module, and the start of all others."
        ),
    ] = None,
    checker: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the datasheet's rules, as NAME_checker."),
    ] = None,
    core: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a FuseSoC core file.")
    ] = None,
    sdc: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a clock constraint.")
    ] = None,
    header: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the registers as a C header.")
    ] = None,
    values: Assignments = None,
) -> None:
    """Export a part as Verilog, with the files that other flows need."""
    from ccfl_formal.checker import to_checker
    from ccfl_sim.files import replacing

    design = choose_part(part, values).core()
    named = [path.resolve() for path in (output, checker, core, sdc, header) if path]
    if len(set(named)) < len(named):
        raise InputError("two of the outputs have the same name")
    text, files = export.to_verilog(design, name), {}
    if checker:
        files[checker] = to_checker(design, name)
    if header:
        files[header] = export.to_c_header(design, name)
    if sdc:
        files[sdc] = export.to_sdc(design)
    if core:
        if output is None:
            raise InputError("--core needs -o, since the core file names the Verilog file")
        files[core] = export.to_fusesoc(design, core, output, sdc, header, name)
    for path, content in ({output: text} | files if output else files).items():
        with replacing(path) as file:
            file.write(content)
    if output is None:
        sys.stdout.write(text)
