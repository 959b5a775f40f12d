"""Picks as a table of user, rank, item and score."""

from functools import cache

from seqsel.base.bundled import PathLike
from seqsel.files.atomic import check_csv_path, replacing
from seqsel.recommend.fitted_model import Batch
from seqsel.tables.values.escapes import csv_cell


def check_picks_path(path: PathLike, *inputs: PathLike | None) -> None:
    check_csv_path(path, "picks", *inputs)


def write_picks(batch: Batch, path: PathLike) -> None:
    item_cell = cache(csv_cell)
    with replacing(path) as stream:
        stream.write(b"user,rank,item,score\n")
        for user, items, scores in zip(batch.users, batch.picks, batch.scores, strict=True):
            user_cell = csv_cell(user)
            picks = zip(items, scores.tolist(), strict=False)  # a short list has padded scores
            rows = [
                f"{user_cell},{rank},{item_cell(item)},{score:.7g}\n"
                for rank, (item, score) in enumerate(picks, 1)
            ]
            stream.write("".join(rows).encode())
