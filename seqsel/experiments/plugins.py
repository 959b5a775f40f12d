"""A user's own solvers and generators: the two decorators, and the files that `--plugin` names."""

import hashlib
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from seqsel.base.bundled import example_or_path
from seqsel.base.errors import InputError, quoted
from seqsel.base.user_code import Origin
from seqsel.experiments.generators import GENERATORS, Generator, Point
from seqsel.problem.digraph import Digraph
from seqsel.problem.graph import Graph, digraph_of
from seqsel.solvers.registry import SOLVERS, Solver
from seqsel.solvers.user_solver import UserSolver

Function = TypeVar("Function", bound=Callable[..., Any])
GREEDY_NAME = re.compile(r"greedy-(\d+)")  # how a config gives greedy its lookahead
IF_YOUR_OWN = "; if it is your own, add --plugin FILE"
_LONGEST_NAME = 100  # as for a label in a config


class Definitions(NamedTuple):
    solvers: dict[str, Solver]
    generators: dict[str, Generator]

    @property
    def names(self) -> list[str]:
        return [*self.solvers, *self.generators]


_being_loaded: ContextVar[Definitions | None] = ContextVar("being_loaded", default=None)
_loading = threading.Lock()  # the threads of a Dask worker share one experiment


def solver(name: str) -> Callable[[Function], Function]:
    """Make `function(graph, k, utility, seed)`, which returns a list of up to k ids, the solver of this name.

    `select` then takes the name, and so do the commands if `--plugin` gives them the file.
    """
    origin, defined = _origin("solver", name), (_being_loaded.get() or Definitions({}, {})).solvers
    if GREEDY_NAME.fullmatch(name) or (
        name in SOLVERS and not isinstance(SOLVERS[name], UserSolver)
    ):
        raise InputError(f"{origin.what} is built in; choose another name")

    def register(function: Function) -> Function:
        _check_new(function, origin, is_taken=name in defined)
        SOLVERS[name] = defined[name] = UserSolver.calling(function, origin)
        return function

    return register


def generator(name: str) -> Callable[[Function], Function]:
    """Make `function(n, out_degree, rng)`, which returns a Graph, the generator of this name for `seqsel synth`."""
    origin, defined = (
        _origin("generator", name),
        (_being_loaded.get() or Definitions({}, {})).generators,
    )
    if name in GENERATORS and not isinstance(GENERATORS[name], _UserGenerator):
        raise InputError(f"{origin.what} is built in; choose another name")

    def register(function: Function) -> Function:
        _check_new(function, origin, is_taken=name in defined)
        make = partial(_generate, function, origin)
        GENERATORS[name] = defined[name] = _UserGenerator(make, ("n", "k"), ("out_degree",))
        return function

    return register


def _origin(kind: str, name: object) -> Origin:
    """The line that called the decorator."""
    if not isinstance(name, str):
        raise InputError(f'a {kind} needs a name, as in @seqsel.{kind}("my-{kind}")')
    if not (name.isprintable() and name == name.strip() and 0 < len(name) <= _LONGEST_NAME):
        raise InputError(
            f"{quoted(name)} cannot name a {kind}: use 1 to {_LONGEST_NAME} printable characters"
        )
    caller = sys._getframe(2)
    return Origin(f"the {kind} {quoted(name)}", caller.f_code.co_filename, caller.f_lineno)


def _check_new(function: object, origin: Origin, is_taken: bool) -> None:
    """Only within plugin files is a name ever taken: a notebook may run its cell again."""
    if not callable(function):
        raise InputError(f"{origin.what} must be a function, not {type(function).__name__}")
    if is_taken:
        raise InputError(f"{origin.what} is defined twice")


class _UserGenerator(Generator):
    pass


def _generate(
    function: Callable[..., Any], origin: Origin, point: Point, rng: np.random.Generator
) -> Digraph:
    with origin.running():
        graph = function(point["n"], point.get("out_degree"), rng)
    if not isinstance(graph, Graph):
        raise origin.fault(
            f"returned {'None' if graph is None else f'a {type(graph).__name__}'}, not a seqsel.Graph"
        )
    if not len(graph):
        raise origin.fault("returned an empty graph")
    return digraph_of(graph)


@dataclass(frozen=True)
class PluginFile:
    path: str
    source: bytes

    @classmethod
    def read(cls, path: str) -> "PluginFile":
        try:
            return cls(path, Path(example_or_path(path)).read_bytes())
        except OSError as error:
            raise InputError(f"--plugin {path}: {error.strerror}; give a Python file") from None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.source).hexdigest()

    def execute(self) -> None:
        # Not under the file's own name, which may be a library's. Dataclasses and pickle look in sys.modules.
        module = ModuleType(f"seqsel_plugin_{self.sha256[:16]}")
        module.__file__, sys.modules[module.__name__] = self.path, module
        # A script may move to its own folder, which would move the command's relative paths.
        with chdir(Path.cwd()), Origin("loading the plugin", self.path).running():
            exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))


class Plugins:
    """The files of one command. They travel to workers as source, and run once in each process that needs them."""

    def __init__(self, files: Iterable[PluginFile] = ()) -> None:
        self.files = list({file.source: file for file in files}.values())
        self._definitions: Definitions | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Plugins, (self.files,)

    def definitions(self) -> Definitions:
        """Only what these files define: a worker's registries may also hold the plugins of other runs."""
        with _loading:
            self._definitions = self._definitions or self._load()
            return self._definitions

    def _load(self) -> Definitions:
        token = _being_loaded.set(defined := Definitions({}, {}))
        try:
            for file in self.files:
                before = len(defined.names)
                file.execute()
                if len(defined.names) == before:
                    raise InputError(
                        f"{file.path}: defines nothing with @seqsel.solver or @seqsel.generator"
                    )
        finally:
            _being_loaded.reset(token)
        return defined


@contextmanager
def loaded(paths: Iterable[str]) -> Iterator[Plugins]:
    """What the files define is known by name inside, and forgotten after."""
    registries: list[dict[str, Any]] = [SOLVERS, GENERATORS]
    copies = [dict(registry) for registry in registries]
    try:
        plugins = Plugins(map(PluginFile.read, paths))
        plugins.definitions()
        yield plugins
    finally:
        for registry, copy in zip(registries, copies, strict=True):
            for name in registry.keys() - copy.keys():
                del registry[name]
            registry.update(copy)
