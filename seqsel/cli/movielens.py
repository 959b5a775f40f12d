from typing import Any

import click

from seqsel.cli.options import log_options, protocol_options, run_options


@click.command(epilog="Example: seqsel movielens --z 5")
@click.option(
    "--data",
    metavar="PATH",
    help="A release's zip, folder or file, or a sequences file.  [default: download]",
)
@protocol_options
@run_options
@log_options
def movielens(**options: Any) -> None:
    """Run the paper's Table 1 experiment on MovieLens."""
    from seqsel.cli.running import run_protocol

    run_protocol("movielens", **options)
