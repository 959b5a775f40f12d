"""Which model `fit` learns and to what end, from the options given and from an earlier model."""

import math
from typing import Any, NamedTuple

from seqsel.base.errors import InputError, listed, quoted, unknown, whole_number
from seqsel.recommend.models.estimates import PaperSettings, parse_z
from seqsel.recommend.models.registry import MODELS
from seqsel.recommend.models.training_task import GOALS, Learned, TrainingTask


class _Default(str):
    """Equal to its text, yet told apart from the same text given by a caller."""


DEFAULT_MODEL: str = _Default("tuned")
_FITTABLE = [name for name, entry in MODELS.items() if not entry.comparison_only]


class FitOptions(NamedTuple):
    model: str
    z: float | None
    goal: str
    repeats: bool
    earlier: Learned | None

    def training_task(self, seed: int) -> TrainingTask:
        paper = PaperSettings() if self.z is None else PaperSettings(z=self.z)
        return TrainingTask(
            paper=paper, seed=seed, goal=self.goal, repeats=self.repeats, earlier=self.earlier
        )


def fit_options_for(
    model: str, z: float | None, goal: str | None, repeats: bool | None, earlier: Learned | None
) -> FitOptions:
    """None and DEFAULT_MODEL stand for an option that was not given."""
    if goal is not None and goal not in GOALS:
        raise unknown("goal", goal, GOALS)
    if repeats not in (None, True, False):
        raise InputError(f"repeats must be True or False, not {quoted(repeats)}")
    if earlier is None:
        return _checked(FitOptions(str(model), z, goal or GOALS[0], bool(repeats), earlier=None))
    kept = _options_of(earlier)
    asked: dict[str, Any] = {
        "model": None if model is DEFAULT_MODEL else model,
        "goal": goal,
        "repeats": repeats,
    }
    for name, value in (asked | {"z": z}).items():
        if value is not None and value != (had := getattr(kept, name)):
            has = f"no {name}" if had is None or had is False else f"{name} {had}"
            raise InputError(
                f"the model whose settings are kept has {has}, but {name} {value} is asked for; "
                "leave out one or the other"
            )
    return kept


def _options_of(earlier: Learned) -> FitOptions:
    settings = earlier.settings
    if (model := settings.get("model")) not in _FITTABLE:
        raise InputError(
            f"the earlier model's settings name none of the models {listed(_FITTABLE)}; fit without them"
        )
    z = parse_z(settings["z"]) if MODELS[model].takes_z and "z" in settings else None
    return _checked(
        FitOptions(model, z, settings.get("goal", GOALS[0]), earlier.ranker.repeats, earlier)
    )


def _checked(options: FitOptions) -> FitOptions:
    model, z = options.model, options.z
    if model in MODELS and model not in _FITTABLE:
        raise InputError(
            f"{model} is only for comparison in evaluate; fit one of {listed(_FITTABLE)}"
        )
    if model not in MODELS:
        raise unknown("model", model, _FITTABLE)
    if z is not None and not MODELS[model].takes_z:
        raise InputError(f"z belongs to the coverage model, not to {model}")
    if z is not None and z != math.inf:
        whole_number("z", z, 1)
    if model != DEFAULT_MODEL and (options.repeats or options.goal != GOALS[0]):
        asked = "repeats" if options.repeats else f"the goal {options.goal}"
        raise InputError(f"only the {DEFAULT_MODEL} model learns {asked}, not {model}")
    return options
