import json
from typing import Any

import click

from seqsel.base.errors import InputError
from seqsel.cli.options import given, json_option, log_options

_MOST_REASONS = 3


@click.command(epilog='Example: seqsel recommend model.npz "Orbit 1" "Orbit 2" -k 3')
@click.argument("model_file", metavar="MODEL")
@click.argument("history", metavar="[ID]...", nargs=-1)
@click.option("--histories", metavar="LOG", help="Recommend for every user of this log.")
@click.option("-k", type=click.IntRange(min=1), default=5, metavar="K", help="How many items.  [default: 5]")
@click.option(
    "--order",
    type=click.Choice(["consume", "score"]),
    default="consume",
    help="The order to consume them in (default), or the plain ranking.",
)
@json_option
@log_options
def recommend(
    model_file: str,
    history: tuple[str, ...],
    histories: str | None,
    k: int,
    order: str,
    as_json: bool,
    **reading: Any,
) -> None:
    """Pick unseen items for a history, in the order to consume them.

    The history is ids or titles, oldest first.
    """
    from seqsel.files.models import load_model
    from seqsel.recommend.recommender import picker_of
    from seqsel.report.markup import for_terminal

    if bool(history) == (histories is not None):
        raise InputError("give either a history of ids, or --histories LOG")
    model = load_model(model_file)

    def shown(item: str) -> str:
        return model.titles.get(item, item)

    if histories is not None:
        from seqsel.files.logs import LogOptions, read_log

        log = read_log(histories, LogOptions(**given(reading)), picker_of(model).ranker.repeats)
        picks = model.recommend_many(log, k, order=order)
        if as_json:
            click.echo("\n".join(json.dumps({"user": user, "items": items}) for user, items in picks.items()))
        else:
            click.echo(for_terminal([["user", "items"], *([u, "; ".join(map(shown, i))] for u, i in picks.items())]))
        return
    reasons = model.explain(history, k, order=order)
    if as_json:
        titles = [model.titles.get(item) for item in reasons]
        click.echo(json.dumps({"items": list(reasons), "titles": titles, "because": list(reasons.values())}))
        return
    rows = [["#", "item", *["title"] * bool(model.titles), "because of"]]
    for place, (item, behind) in enumerate(reasons.items(), 1):
        because = "; ".join(map(shown, list(behind)[:_MOST_REASONS])) or "popularity"
        rows.append([str(place), item, *[model.titles.get(item, "")] * bool(model.titles), because])
    click.echo(for_terminal(rows, right=(0,)))
