"""A global temporal split: train on the events before one moment, and test on later ones.

As in a deployment, the model then stays as it is, while histories go on growing.
"""

from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar

import numpy as np

from seqsel.base.errors import InputError, counted, quoted
from seqsel.base.notes import warn
from seqsel.recommend.evaluation.one_event import OneEvent
from seqsel.recommend.evaluation.protocol import ProtocolOptions
from seqsel.recommend.evaluation.split import Split
from seqsel.recommend.log import Log

# A model little older than a deployed one, and still a tenth of the events to test on.
DEFAULT_MOMENT = 0.9
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# 1979 to 2128, in seconds from the epoch: narrower than the step from one unit to the next.
_LIKELY_SECONDS = (3e8, 5e9)
_MICROSECONDS = 10**6  # in a second
_TICKS_PER_SECOND = (1, 10**3, 10**6, 10**9)
_OTHERWISE = "name a column of dates with --time, or use --protocol next"


def parse_moment(value: object) -> float | str:
    """The share of the events that come before it, or an ISO date."""
    text = str(value).strip()
    try:
        if text.replace(".", "", 1).isdecimal():
            if 0 < float(text) < 1:
                return float(text)
        elif datetime.fromisoformat(text):
            return text
    except ValueError:
        pass
    raise InputError(
        f"must be a share between 0 and 1, or a date like 2024-02-03 14:30, not {quoted(value)}"
    )


class Temporal(OneEvent):
    defaults: ClassVar[dict[str, Any]] = {**OneEvent.defaults, "moment": DEFAULT_MOMENT}
    needs_times = True

    def __init__(self, log: Log, options: ProtocolOptions) -> None:
        super().__init__(log, options)
        if log.times is None:
            raise InputError(f"the time protocol needs times, and the log has none; {_OTHERWISE}")
        per_second = _ticks_per_second(log.times)
        if per_second is None:
            _check_one_clock(log)
        cutoff = _cutoff(options.moment or DEFAULT_MOMENT, log.times, per_second)
        cutoff_text = "the moment" if per_second is None else _as_date(cutoff / per_second)
        is_before = log.times < cutoff
        training_lengths = log.sequences.where(is_before).lengths()
        # A user's very first event has no history to go by.
        self._first_target = np.maximum(training_lengths, 1)
        testable = np.flatnonzero(log.sequences.lengths() > self._first_target)
        advice = "choose another with --set moment=SHARE or --set moment=DATE"
        if not training_lengths.any():
            raise InputError(f"no event is before {cutoff_text}; {advice}")
        if not len(testable):
            raise InputError(f"no event from {cutoff_text} on has a history; {advice}")
        self._set_test_users(training_lengths, testable)
        self.description = (
            f"time: trained on the {is_before.mean():.1%} of events before {cutoff_text}, "
            f"tested on one later event each of {counted(self.test_users, 'user')}"
        )

    def split(self, seed: int) -> Split:
        # The target is random: the first event would favour those who come back after a gap,
        # and the last those who leave.
        rng = np.random.default_rng(seed)
        users = self._testable
        targets = rng.integers(self._first_target[users], self.log.sequences.lengths()[users])
        return self._split_at(targets, rng)


def _ticks_per_second(times: Any) -> int | None:
    """None unless the times count from 1970. A log keeps bare numbers, so their size must tell."""
    low, high = _LIKELY_SECONDS
    median = np.median(times)
    return next((unit for unit in _TICKS_PER_SECOND if low <= median / unit < high), None)


def _check_one_clock(log: Log) -> None:
    starts = log.times[log.sequences.start[:-1][log.sequences.lengths() > 0]]
    if len(starts) > 1 and np.mean(starts == starts.min()) > 0.5:
        cause = (
            "most users start at the same time, so the times look like positions within a session"
        )
        raise InputError(f"the time protocol needs real times, but {cause}; {_OTHERWISE}")
    warn(
        "the times are not one column of dates or epoch times; "
        "the test holds only if all users share their clock"
    )


def _cutoff(moment: float | str, times: Any, per_second: int | None) -> Any:
    """A share or a date, as a time in the log's own unit."""
    if not isinstance(moment, str):
        before = min(round(moment * len(times)), len(times) - 1)
        return np.partition(times, before)[before]
    if per_second is None:
        raise InputError(
            "the times are not one column of dates or epoch times, "
            "so give the moment as a share, like 0.9"
        )
    date = datetime.fromisoformat(moment)
    microseconds = (date.replace(tzinfo=date.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)
    ticks, rest = divmod(microseconds * per_second, _MICROSECONDS)
    # A whole number stays an int, since a float cannot hold every count of nanoseconds.
    return ticks + rest / _MICROSECONDS if rest else ticks


def _as_date(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s")).replace("T", " ") + " UTC"
