"""Picks as a table of user, rank, item and score."""

import os
from functools import cache
from pathlib import Path

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError
from seqsel.files.atomic import check_writable, replacing
from seqsel.recommend.fitted_model import Batch
from seqsel.tables.values.escapes import csv_cell

_OTHER_FORMATS = (".json", ".jsonl", ".parquet", ".xlsx", ".xls", ".tsv", ".gz", ".zip", ".npz")


def check_picks_path(path: PathLike, *inputs: PathLike | None) -> None:
    check_writable(path, *inputs)
    if os.fspath(path) == "-" or Path(path).suffix.lower() in _OTHER_FORMATS:
        raise InputError(
            f"{os.fspath(path)}: picks are written to a CSV file; give a name such as picks.csv"
        )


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
