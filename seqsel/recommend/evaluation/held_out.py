"""Protocols that train on most users, and test on the others from their first events."""

from collections.abc import Callable

import numpy as np

from seqsel.base.arrays import Ints
from seqsel.base.errors import InputError, counted
from seqsel.base.notes import note
from seqsel.recommend.evaluation.protocol import Protocol
from seqsel.recommend.evaluation.split import Split


class HeldOut(Protocol):
    def _set_test_users(self, shortest: int, most: int) -> None:
        """Users with `shortest` events may be tested. Unless the plan says, a fifth of them are, up to `most`."""
        users = len(self.log.users)
        self._testable = np.flatnonzero(self.log.sequences.lengths() >= shortest)
        if too_short := users - len(self._testable):
            note(
                f"{counted(too_short, 'user')} with under {shortest} events: kept for training, left out of testing"
            )
        self.test_users = count = self.plan.test_users or max(
            1, min(most, len(self._testable) // 5)
        )
        if count > len(self._testable) or count >= users:
            raise InputError(
                f"too few users to test {count} and train on the rest: {len(self._testable)} "
                f"of {users} have the {shortest} events that a test needs"
                + "; lower --test-users"
                * (count > 1)
            )

    def _split_at(self, given: Callable[[Ints], Ints], seed: int) -> Split:
        """`given` says, from the test users' numbers of events, how many of them a model is shown."""
        users = np.random.default_rng(seed).choice(self._testable, self.test_users, replace=False)
        tested, others = (
            self.log.sequences.take(users),
            np.setdiff1d(np.arange(len(self.log.users)), users),
        )
        return Split(self.log.of_users(others), *tested.cut(given(tested.lengths())), goal="later")
