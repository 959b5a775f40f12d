from typing import Any

import click

from seqsel.cli.options import log_options, protocol_options, run_options


@click.command(epilog="Example: seqsel evaluate examples/viewing.csv --splits 3")
@click.argument("data", metavar="LOG", required=False)
@protocol_options
@run_options
@log_options
def evaluate(**options: Any) -> None:
    """Compare models on any log, by the paper's protocol."""
    from seqsel.cli.running import run_protocol

    run_protocol("evaluate", **options)
