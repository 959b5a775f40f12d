"""What synth, movielens and evaluate do alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import yaml

from seqsel.base.errors import InputError
from seqsel.base.notes import warn
from seqsel.cli.options import given
from seqsel.experiments.config import Config, load_config
from seqsel.experiments.experiment import Experiment
from seqsel.experiments.running import runner


def show_plan(config: Config, task_count: int) -> None:
    resolved = config.model_dump(mode="json", exclude_none=True)
    text = yaml.safe_dump(resolved, sort_keys=False, default_flow_style=None)
    click.echo(f"{text}# tasks: {task_count}")


def run(
    experiment: Experiment,
    recorded_hash: str | None,
    out: str,
    jobs: int | None,
    scheduler: str | None,
) -> Path:
    if recorded_hash and recorded_hash != experiment.data_hash:
        warn("a plugin or the data, as read, differs from what that provenance file records")
    return runner.run(experiment, out, jobs, scheduler)


def run_protocol(
    command: str,
    config: str | None,
    assignments: Sequence[str],
    dry_run: bool,
    out: str,
    jobs: int | None,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """The body of `movielens` and `evaluate`, which differ only in their defaults."""
    from seqsel.experiments.evaluation import EvaluationExperiment
    from seqsel.experiments.evaluation_config import DEFAULTS, EvaluationConfig
    from seqsel.report.comparison import comparisons
    from seqsel.report.precision_table import precision_tables
    from seqsel.report.results import COMPARISON, read_result

    resolved, data_hash = load_config(
        EvaluationConfig, command, config, assignments, given(flags), DEFAULTS[command]
    )
    if command == "evaluate" and resolved.data is None:
        raise InputError("give a LOG to evaluate on")
    if flags["z"] and "coverage" not in resolved.models:
        raise InputError("--z belongs to the coverage model; add --model coverage")
    if dry_run:
        show_plan(resolved, resolved.splits)
        return
    table = run(EvaluationExperiment(resolved), data_hash, out, jobs, scheduler)
    result = read_result(table)
    if result:
        tables = comparisons(result) if result.kind == COMPARISON else precision_tables([result])
        click.echo(tables[0].as_text())
