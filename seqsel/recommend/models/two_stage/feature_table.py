"""The reranker's features by name, in the order of their columns.

A saved reranker holds its weights by column, so a change of this order needs a new file format.
An item's lag is how many events of the history follow it. `features.py` computes the values.
"""

from seqsel.recommend.models.two_stage.candidates import EMBEDDING_DECAYS
from seqsel.recommend.models.two_stage.embeddings import SPACE_WINDOWS
from seqsel.recommend.models.two_stage.log_statistics import ITEM_FEATURES
from seqsel.recommend.models.two_stage.neighbours import CHANNELS
from seqsel.recommend.models.two_stage.triples import LAG_PAIRS

COOCCURRENCE_DECAYS = (0.0, 0.5, 0.8, 0.93, 0.99)  # per step back in the history
LAG_BUCKETS = (0, 1, 2, 5, 15)  # the first lag of each

FEATURE_GROUPS: dict[str, tuple[str, ...]] = {
    # The logarithm of how often the candidate came near the history's items.
    "cooccurrence": tuple(
        f"{side}_within_{window}_decay_{decay}"
        for decay in COOCCURRENCE_DECAYS
        for side, window in CHANNELS
    ),
    # The cosine between the candidate's embedding and the history's.
    "cosine": tuple(
        f"cosine_window_{window}_decay_{decay}"
        for window in SPACE_WINDOWS
        for decay in EMBEDDING_DECAYS
    ),
    # How often the candidate followed the items at two lags, and its share of their followers.
    "triple": (
        *(f"triple_log_count_lags_{near}_{far}" for near, far in LAG_PAIRS),
        *(f"triple_root_share_lags_{near}_{far}" for near, far in LAG_PAIRS),
    ),
    "item": ITEM_FEATURES,
    "context": (
        "log_history_length",
        "latest_item_log_popularity",
        "retrieval_score",
        "retrieval_score_minus_best",
        "best_candidate_cooccurrence",  # how sure candidate generation is of its first choice
    ),
    # How often the history holds the candidate itself, in each bucket of lags.
    "repeat_count": tuple(f"log_repeats_from_lag_{lag}" for lag in LAG_BUCKETS),
    "repeat": (
        "is_repeat",
        "repeat_recency",  # 1 / √(1 + lag) of its latest occurrence
        "user_repeat_rate",  # the share of repeats in the history, if the candidate is one
    ),
}
_ONLY_WITH_REPEATS = ("repeat_count", "repeat")  # these come last, so other models just end sooner

FEATURES = tuple(name for group in FEATURE_GROUPS.values() for name in group)
COLUMN = {name: column for column, name in enumerate(FEATURES)}
GROUP_COLUMNS = {
    group: slice(COLUMN[names[0]], COLUMN[names[-1]] + 1) for group, names in FEATURE_GROUPS.items()
}


def feature_count(repeats: bool) -> int:
    if repeats:
        return len(FEATURES)
    return len(FEATURES) - sum(len(FEATURE_GROUPS[group]) for group in _ONLY_WITH_REPEATS)
