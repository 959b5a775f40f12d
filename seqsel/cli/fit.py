from pathlib import Path
from typing import Any

import click

from seqsel.base.errors import InputError
from seqsel.base.notes import note
from seqsel.cli.options import given, log_options, seed_option


@click.command(epilog="Example: seqsel fit examples/viewing.csv -o model.npz")
@click.argument("log")
@click.option("-o", "--output", required=True, metavar="MODEL", help="Where to save the model.")
@click.option(
    "--model", metavar="NAME", help="tuned (default), or the paper's coverage, bigram or freq."
)
@click.option(
    "--z",
    metavar="Z",
    help="Coverage's history length, or inf; implies --model coverage.  [default: 5]",
)
@click.option(
    "--goal",
    type=click.Choice(["later", "next"]),
    help="Predict all later items (default), or the next.",
)
@click.option(
    "--repeats",
    is_flag=True,
    help="Keep repeated events, and learn when people come back to an item.",
)
@click.option(
    "--settings-from", metavar="MODEL", help="Keep this model's settings, and do not tune again."
)
@click.option("--titles", metavar="FILE", help="A table of item,title.  [default: MovieLens's own]")
@click.option(
    "--edges", metavar="FILE", help="Also write the learned graph, as CSV for seqsel solve."
)
@log_options
@seed_option
def fit(
    log: str,
    output: str,
    model: str | None,
    z: str | None,
    goal: str | None,
    repeats: bool,
    settings_from: str | None,
    titles: str | None,
    edges: str | None,
    **reading: Any,
) -> None:
    """Learn a recommender from an interaction log.

    LOG has a row of user, item and time for each event, or a line for each user: user item item ...
    """
    from seqsel.files.atomic import check_writable
    from seqsel.files.graphs import write_graph
    from seqsel.files.item_tables import read_titles
    from seqsel.files.logs import LogOptions, read_log
    from seqsel.files.models import load_model, save_model
    from seqsel.files.movielens import titles_beside
    from seqsel.recommend.fit_options import DEFAULT_MODEL, fit_options_for
    from seqsel.recommend.models.estimates import parse_z
    from seqsel.recommend.recommender import Recommender, fitted_model_of, learned_by

    try:
        depth = None if z is None else parse_z(z)
    except InputError as error:
        raise InputError(f"--z {error}") from None
    model = model or (DEFAULT_MODEL if z is None else "coverage")
    earlier = None if settings_from is None else load_model(settings_from)
    recipe = fit_options_for(model, depth, goal, repeats or None, learned_by(earlier))
    if edges is not None and Path(edges).resolve() == Path(output).resolve():
        raise InputError("-o and --edges must be different files")
    check_writable(
        output, log, titles
    )  # it may replace the earlier model, which has been read whole
    if edges is not None:
        check_writable(edges, log, titles, settings_from)
    events = read_log(log, LogOptions(**given(reading)), recipe.repeats)
    note(events.sizes())
    named = (
        titles_beside(log)
        if titles is None
        else read_titles(titles, events.items, reading["encoding"])
    )
    recommender = Recommender.fit(
        events,
        model,
        z=depth,
        goal=goal,
        repeats=recipe.repeats,
        settings_from=earlier,
        titles=named,
        seed=reading["seed"],
    )
    if named and not recommender.titles:
        note("no id in the table of titles is in the log")
    elif earlier is not None and earlier.titles and not named:
        note(f"{settings_from} has titles, which are not settings; give them again with --titles")
    save_model(recommender, output)
    click.echo("\n".join(f"{key}: {value}" for key, value in recommender.settings.items()))
    note(f"wrote {output}")
    if edges is not None:
        write_graph(recommender.graph(), edges)
        note(
            f"wrote {edges}; solve it with --utility {fitted_model_of(recommender).ranker.graph.utility}"
        )
