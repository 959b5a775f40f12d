"""The config of `seqsel movielens` and `seqsel evaluate`."""

import math
from dataclasses import fields
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from seqsel.experiments.config import (
    BadKey,
    Config,
    FileName,
    Header,
    Many,
    Positive,
    Separator,
    one_of,
)
from seqsel.recommend.evaluation.registry import PAPER_PROTOCOL, PROTOCOLS
from seqsel.recommend.evaluation.temporal import parse_moment
from seqsel.recommend.models.estimates import PaperSettings, parse_z
from seqsel.recommend.models.registry import MODELS
from seqsel.tables.options import DATE_ORDERS, LOG_LAYOUTS, TIES, LogOptions

PAPER_MODELS = ["freq", "bigram", "coverage"]
PAPER_ZS = [1, 2, 5, math.inf]
_OWN_KEYS = {"moment": "time", "given": "feedback"}  # and the one protocol that reads each

Z = Annotated[
    float, PlainValidator(parse_z), PlainSerializer(lambda z: "inf" if z == math.inf else z)
]

# Written back as a plain name if there is only one.
Columns = Annotated[
    Many[str], PlainSerializer(lambda parts: parts[0] if len(parts) == 1 else parts)
]


class EvaluationConfig(Config):
    kinds = ("movielens", "evaluate")
    path_keys = ("data",)
    late_keys = ("separator", "header")

    data: str | None = None
    dataset: FileName | None = None
    protocol: Annotated[str, one_of(PROTOCOLS)] = PAPER_PROTOCOL
    repeats: bool = False
    moment: Annotated[Any, PlainValidator(parse_moment)] | None = None
    given: Positive | None = None
    models: Many[Annotated[str, one_of(MODELS)]] = PAPER_MODELS
    z: Many[Z] = PAPER_ZS
    k: Many[Annotated[Positive, Field(le=1000)]] = [1, 2, 3, 4, 5]
    splits: Annotated[Positive, Field(le=100_000)] = 10
    test_users: Positive | None = None
    window: Positive = PaperSettings.window
    threshold: Annotated[int, Field(ge=0, le=10**9)] = PaperSettings.threshold
    normalisation: Annotated[str, one_of(("events", "users"))] = PaperSettings.normalisation
    ties: Annotated[str, one_of(TIES)] = "file"
    user: str | None = None
    item: Columns | None = None
    time: Columns | None = None
    where: Many[str] | None = None
    encoding: str | None = None
    layout: Annotated[str, one_of(LOG_LAYOUTS)] | None = None
    date_order: Annotated[str, one_of(DATE_ORDERS)] | None = None
    separator: Separator | None = None
    header: Header | None = None

    def log_options(self) -> LogOptions:
        options = {field.name: getattr(self, field.name) for field in fields(LogOptions)}
        if "ties" not in self.model_fields_set:
            options["ties"] = None  # the same order, but the reader may doubt it
        return LogOptions(**options)

    @model_validator(mode="before")
    @classmethod
    def _with_the_protocols_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        protocol = PROTOCOLS.get(str(values.get("protocol")))
        return {**protocol.defaults, **values} if protocol else values

    @model_validator(mode="after")
    def _suits_the_protocol(self) -> "EvaluationConfig":
        protocol = PROTOCOLS[self.protocol]
        if protocol.has_one_split and self.splits > 1:
            raise BadKey(
                "splits",
                f"the {self.protocol} protocol has one split, and gives intervals over users",
            )
        for key, owner in _OWN_KEYS.items():
            if getattr(self, key) is not None and self.protocol != owner:
                raise BadKey(key, f"belongs to the {owner} protocol; add --protocol {owner}")
        return self


# What differs between the two commands, unless the config or an option says otherwise.
DEFAULTS: dict[str, dict[str, Any]] = {
    "movielens": {"ties": "shuffle"},
    "evaluate": {"models": list(MODELS)},
}
