"""The one runner under synth, movielens and evaluate: resumable, and the same rows wherever tasks run."""

import glob
from contextlib import closing
from pathlib import Path

from seqsel.base.cores import machine_cores
from seqsel.base.errors import RunError, counted
from seqsel.base.notes import note, progress, warn
from seqsel.experiments.experiment import Experiment
from seqsel.experiments.running.batches import Backlog
from seqsel.experiments.running.journal import SUFFIX, Journal
from seqsel.experiments.running.local import run_locally
from seqsel.experiments.running.lock import locked
from seqsel.experiments.running.result_files import fingerprint, publish
from seqsel.files.atomic import check_writable, make_folder

_MOST_FAILURES_NAMED = 10


def run(
    experiment: Experiment, out: str, jobs: int | None = None, scheduler: str | None = None
) -> Path:
    """Returns the result's CSV. If a task fails, the others' rows are written and RunError is raised."""
    folder, total = make_folder(out), experiment.task_count
    for suffix in (".csv", ".json"):
        check_writable(folder / f"{experiment.name}{suffix}")
    with locked(folder, experiment.name):
        journal = Journal(folder / f"{experiment.name}.{fingerprint(experiment)}{SUFFIX}", total)
        complete = False
        try:
            _mention_earlier_work(experiment, journal)
            _run_missing(experiment, journal, jobs or machine_cores(), scheduler)
            if not journal.saved:
                raise RunError(f"all {counted(total, 'task')} failed")
            table = publish(experiment, folder, journal.lines(), journal.saved)
            complete = journal.saved == total
        finally:
            journal.close(keep=journal.saved > 0 and not complete)
            if journal.saved and not complete:
                note(
                    f"{journal.saved:,} of {counted(total, 'task')} are saved; the same command goes on from there"
                )
    if not complete:
        raise RunError(f"{counted(total - journal.saved, 'task')} failed, so {table} is partial")
    note(f"wrote {table}")
    return table


def _mention_earlier_work(experiment: Experiment, journal: Journal) -> None:
    if journal.saved:
        note(
            f"resuming: kept {journal.saved:,} of {counted(experiment.task_count, 'task')} from an earlier run"
        )
    for other in journal.path.parent.glob(f"{glob.escape(experiment.name)}.{'?' * 16}{SUFFIX}"):
        if other != journal.path:
            note(
                f"{other} is unfinished work of another config, data set, plugin or seqsel version; it is not reused"
            )


def _run_missing(
    experiment: Experiment, journal: Journal, jobs: int, scheduler: str | None
) -> None:
    missing, failures = journal.missing(), 0
    if not len(missing):
        return
    backlog = Backlog(missing)
    if scheduler is None:
        results = run_locally(experiment, backlog, jobs)
    else:
        from seqsel.experiments.running.cluster import run_on_cluster

        results = run_on_cluster(experiment, backlog, scheduler)
    with (
        closing(results),
        progress(experiment.name, experiment.task_count, "task", journal.saved) as bar,
    ):
        for finished in results:
            journal.add([done for done in finished if done.failure is None])
            for done in (done for done in finished if done.failure is not None):
                failures += 1
                if failures <= _MOST_FAILURES_NAMED:
                    warn(
                        f"task {done.task} ({experiment.describe(done.task)}) failed: {done.failure}"
                    )
            bar.update(len(finished))
