import click

from seqsel.cli.options import encoding_option, given, run_options


@click.command(epilog="Example: seqsel synth --config fig2a.yaml --set instances=300")
@click.option(
    "--config",
    required=True,
    metavar="FILE",
    help="A YAML file, a result's JSON file, or a bundled fig2a, fig2b, theorem1, scaling or smoke.yaml.",
)
@run_options
@encoding_option
def synth(
    config: str,
    out: str,
    assignments: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    dry_run: bool,
    encoding: str | None,
) -> None:
    """Compare solvers on generated graphs or graph files."""
    from seqsel.cli.running import run, show_plan
    from seqsel.experiments.config import load_config
    from seqsel.experiments.synth import SynthExperiment
    from seqsel.experiments.synth_config import SynthConfig
    from seqsel.report.run_summary import summarise

    resolved, data_hash = load_config(SynthConfig, "synth", config, assignments, given({"encoding": encoding}))
    experiment = SynthExperiment(resolved)
    if dry_run:
        show_plan(resolved, experiment.task_count)
    else:
        click.echo(summarise(run(experiment, data_hash, out, jobs, scheduler)))
