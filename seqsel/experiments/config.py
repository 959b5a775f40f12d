"""From a YAML file, a provenance file or a bundled name, plus overrides, to a validated config."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from seqsel.base.bundled import bundled
from seqsel.base.errors import InputError, listed, nearest, quoted
from seqsel.files.config_text import LineNumbers, parse_config, read_config

FORMAT_VERSION = 1
MAX_TASKS = 10_000_000


def _whole(value: Any) -> Any:
    return (
        float(value)
        if isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?[eE]\+?\d{1,2}", value)
        else value
    )


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def distinct(values: list[Any]) -> list[Any]:
    if not values:
        raise ValueError("must not be empty")
    if len(set(values)) < len(values):
        raise ValueError("lists a value twice")
    return values


def one_of(choices: Mapping[str, Any] | Sequence[str], hint: str = "") -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"{quoted(value)} is not one of {listed(list(choices), 12)}{hint}")
        return value

    return AfterValidator(check)


def _file_name(name: str) -> str:
    if (
        not name.isprintable()
        or not re.fullmatch(r'[^.\s/\\:*?"<>|][^/\\:*?"<>|]*', name)
        or len(name.encode()) > 120
    ):
        raise ValueError(
            f'{quoted(name)} cannot name a file: use up to 120 bytes, none of /\\:*?"<>|, and no dot first'
        )
    return name


T = TypeVar("T")
Many = Annotated[list[T], BeforeValidator(as_list), AfterValidator(distinct)]
Whole = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_whole)]
Positive = Annotated[int, Field(ge=1, le=10**9), BeforeValidator(_whole)]
Amount = Annotated[float, Field(ge=0, le=1e100, allow_inf_nan=False)]
FileName = Annotated[str, AfterValidator(_file_name)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class BadKey(ValueError):
    """A fault found across several keys, and the one to blame."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class Config(Strict):
    kinds: ClassVar[tuple[str, ...]]  # the values of `experiment` that this schema is for
    path_keys: ClassVar[tuple[str, ...]] = ()
    nested_keys: ClassVar[tuple[str, ...]] = ()

    version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    experiment: str
    name: FileName
    seed: Whole = 0


Schema = TypeVar("Schema", bound=Config)


def load_config(
    schema: type[Schema],
    kind: str,
    path: str | None,
    assignments: Sequence[str] = (),
    flags: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> tuple[Schema, str | None]:
    """The config, and the data hash if `path` is a provenance file. `assignments` are `--set` arguments."""
    values, lines, data_hash = _from_file(schema, path) if path is not None else ({}, {}, None)
    places = {key: f"{path}, line {line}" for key, line in lines.items()}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {quoted(assignment)}: expected KEY=VALUE")
        key = key.strip().removeprefix("generator.")
        values[key] = text if key == "name" else parse_config(text, f"--set {key}")[0]
        places = {at: place for at, place in places.items() if at[:1] != (key,)} | {(key,): "--set"}
    for key, value in (flags or {}).items():
        values[key] = value
        places = {at: place for at, place in places.items() if at[:1] != (key,)} | {
            (key,): "option"
        }
    values = {
        "experiment": kind,
        "name": kind if path is None else Path(path).stem,
        **(defaults or {}),
        **values,
    }
    if values["experiment"] not in schema.kinds:
        hint = f"run it with seqsel {values['experiment']}"
        known = values["experiment"] in ("synth", "movielens", "evaluate")
        place = places.get(("experiment",), path)
        raise InputError(
            f"{place}: not a config for {kind}; {hint if known else f'write experiment: {kind}'}"
        )
    try:
        return schema.model_validate(values), data_hash
    except ValidationError as error:
        # A misspelt key also leaves its real key missing; the misspelling is the better message.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_explained(schema, first, places, path or "options")) from None


def _from_file(schema: type[Config], name: str) -> tuple[dict[str, Any], LineNumbers, str | None]:
    path, shipped = Path(name), bundled("configs")
    if not path.exists():
        wanted = name.removeprefix("configs/")
        if not (found := shipped.get(wanted) or shipped.get(f"{wanted}.yaml")):
            raise InputError(
                f"{name}: no such file, nor a bundled config; those are {listed(list(shipped), 12)}"
            )
        path = found
    values, lines = read_config(path, name)
    if not isinstance(values, dict):
        raise InputError(f"{name}: expected lines of the form key: value")
    data_hash = None
    if "format_version" in values and isinstance(values.get("config"), dict):
        check_version(values["format_version"], name)
        values, data_hash = values["config"], values.get("data_hash")
        lines = {at[1:]: line for at, line in lines.items() if at[:1] == ("config",)}
    check_version(values.get("version"), name)
    for key in schema.path_keys:
        if values.get(key) is not None:
            files = [
                _beside(path, file) if isinstance(file, str) else file
                for file in as_list(values[key])
            ]
            values[key] = files if isinstance(values[key], list) else files[0]
    return values, lines, data_hash


def check_version(version: object, name: str) -> None:
    if re.fullmatch(r"[0-9]{1,9}", str(version)) and int(str(version)) > FORMAT_VERSION:
        raise InputError(f"{name}: written for a newer seqsel (format version {version}); upgrade")


def _beside(config: Path, file: str) -> str:
    """A relative path counts from the config's folder if the file is there, else from the current one."""
    return (
        str(config.parent / file)
        if file.isprintable() and (config.parent / file[:250]).exists()
        else file
    )


def _explained(
    schema: type[Config], fault: Any, places: dict[tuple[str | int, ...], str], fallback: str
) -> str:
    at, cause = tuple(fault["loc"]), fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        at = (cause.key,)
    place = next(
        (places[at[:length]] for length in range(len(at), 0, -1) if at[:length] in places), fallback
    )
    key = next((part for part in reversed(at) if isinstance(part, str)), "config")
    if fault["type"] == "extra_forbidden":
        valid = list(schema.model_fields) if len(at) == 1 else list(schema.nested_keys)
        closest = (nearest(key, valid, 0) or valid)[0]
        return f"{place}: unknown key {quoted(key)}; the nearest valid key is {quoted(closest)}"
    if fault["type"] == "missing":
        return f"{place}: the key {quoted(key)} is missing"
    if cause is None:
        cause = f"{fault['msg'].removeprefix('Input ').removeprefix('Value ')}, not {quoted(fault['input'])}"
    return (
        f"{place}: {key}: {cause}"
        if place != "option"
        else f"option {key.replace('_', '-')}: {cause}"
    )
