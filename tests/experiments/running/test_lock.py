"""The lock admits one run at a time, although its file comes and goes."""

import errno
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from seqsel.base.errors import InputError
from seqsel.experiments.running.lock import locked
from tests.processes import posix_only


def test_competing_runs_never_overlap_and_leave_no_file(tmp_path):
    inside, holder_counts = [], []

    def compete(run):
        with suppress(InputError), locked(tmp_path, "result"):
            inside.append(run)
            time.sleep(0.001)
            holder_counts.append(len(inside))
            inside.remove(run)

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(compete, range(300)))
    assert set(holder_counts) == {1} and not list(tmp_path.iterdir())


@posix_only
def test_a_file_removed_between_opening_and_locking_is_not_trusted(tmp_path, monkeypatch):
    import fcntl

    flock = fcntl.flock

    def just_too_late(*arguments):
        monkeypatch.setattr(fcntl, "flock", flock)
        (tmp_path / ".result.lock").unlink()
        flock(*arguments)

    monkeypatch.setattr(fcntl, "flock", just_too_late)
    with (
        locked(tmp_path, "result"),
        pytest.raises(InputError, match="another run"),
        locked(tmp_path, "result"),
    ):
        pass


@posix_only
@pytest.mark.filterwarnings("ignore:flock")
def test_the_lock_holds_on_a_file_system_without_flock(tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    with (
        locked(tmp_path, "result"),
        pytest.raises(InputError, match="another run"),
        locked(tmp_path, "result"),
    ):
        pass
    assert not list(tmp_path.iterdir())
