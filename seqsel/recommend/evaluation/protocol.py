"""What an evaluation protocol provides. To add one, subclass it and name it in `registry`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from seqsel.recommend.evaluation.split import Split
from seqsel.recommend.log import Log
from seqsel.recommend.models.estimates import PaperSettings

RESULT_VERSION = 1  # of the rows of protocols with one split


@dataclass(frozen=True)
class ProtocolOptions:
    """What the user chose; None leaves it to the protocol."""

    ks: Sequence[int]
    test_users: int | None = None
    moment: float | str | None = None
    given: int | None = None


class ModelSpec(NamedTuple):
    """One of the models that a run compares."""

    model: str
    z: float | None
    paper: PaperSettings

    def described(self, settings: dict[str, Any]) -> dict[str, Any]:
        chosen = " ".join(f"{key}={value}" for key, value in settings.items())
        return {"model": self.model, "z": self.z, "settings": chosen}


class Protocol(ABC):
    """The constructor sets `test_users` and `description`; InputError if the log does not suit."""

    columns: ClassVar[tuple[str, ...]]  # of what `compare` measures
    defaults: ClassVar[dict[str, Any]] = {}  # of config keys
    has_one_split: ClassVar[bool] = False
    needs_times: ClassVar[bool] = False

    test_users: int
    description: str  # who is tested on what, in words

    def __init__(self, log: Log, options: ProtocolOptions) -> None:
        self.log, self.options = log, options

    @abstractmethod
    def split(self, seed: int) -> Split: ...

    @abstractmethod
    def compare(
        self, split: Split, specs: Sequence[ModelSpec], seed: int
    ) -> Iterator[dict[str, Any]]:
        """A row for each model and k."""
