"""The protocols by name."""

from seqsel.recommend.evaluation.feedback import Feedback
from seqsel.recommend.evaluation.half import Half
from seqsel.recommend.evaluation.next_item import NextItem
from seqsel.recommend.evaluation.protocol import Protocol
from seqsel.recommend.evaluation.temporal import Temporal

PAPER_PROTOCOL = "half"
PROTOCOLS: dict[str, type[Protocol]] = {
    PAPER_PROTOCOL: Half,
    "next": NextItem,
    "time": Temporal,
    "feedback": Feedback,
}
