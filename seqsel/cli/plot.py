from pathlib import Path

import click

from seqsel.cli.options import encoding_option


@click.command(epilog="Example: seqsel plot results/")
@click.argument("folder", metavar="DIR")
@click.option("--out", metavar="DIR", help="Folder for the figures and tables.  [default: DIR]")
@encoding_option
def plot(folder: str, out: str | None, encoding: str | None) -> None:
    """Make figures and tables from a folder's result CSVs."""
    from seqsel.report.folder import report_on

    for table in report_on(Path(folder), Path(out or folder), encoding):
        click.echo(f"{table}\n")
