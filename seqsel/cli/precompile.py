import click


@click.command(epilog="Example: seqsel precompile")
def precompile() -> None:
    """Compile every solver and model now, so that no later run waits for it."""
    from seqsel import precompilation
    from seqsel.base.errors import RunError
    from seqsel.base.jit import cache_folder

    folder = cache_folder()
    if folder is None:
        raise RunError("compiled code cannot be kept anywhere; set NUMBA_CACHE_DIR to a folder")
    precompilation.precompile()
    click.echo(f"compiled code is in {folder}")
