"""Methods by name: a contender, perhaps with changed settings, or a class in the user's file."""

import dataclasses
import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from inertial._bench.analysis.cases import series_name
from inertial._bench.studies.user_code import execute, locate, names_a_file
from inertial._solver.contenders import CONTENDERS, SPELLINGS
from inertial._solver.engine.fitness import check_method
from inertial._solver.methods.protocol import Method


@dataclass(frozen=True)
class MethodSpec:
    """Enough to build a method in any process. It carries a user's source with it."""

    name: str
    settings: tuple[tuple[str, Any], ...] = ()
    source: str | None = None
    file: str = dataclasses.field(default="", compare=False, repr=False)
    # These two are left out of the ``repr``, as they do not change what a run measures.
    label: str = dataclasses.field(default="", repr=False)
    tune: tuple[tuple[str, tuple[Any, ...]], ...] = dataclasses.field(default=(), repr=False)
    """Each setting that is to be tuned, with the values to try."""

    @property
    def series(self) -> str:
        return series_name(self.name, dict(self.settings), self.label, list(dict(self.tune)))

    def answers_to(self, name: str) -> bool:
        """To its label, to its name in any case, or to ``FILE.py:Name``."""
        if names_a_file(name):
            file, _, bare = name.rpartition(":")
            return bare == self.name and Path(self.file).name == Path(file).name
        return name == self.series or name.lower() == self.name.lower()

    def candidates(self) -> list["MethodSpec"]:
        """The method with each combination of the values to try, and with no label."""
        keys = [key for key, _ in self.tune]
        return [
            dataclasses.replace(
                self,
                settings=tuple(sorted([*self.settings, *zip(keys, values, strict=True)])),
                label="",
                tune=(),
            )
            for values in product(*(values for _, values in self.tune))
        ]

    def build(self, A: Any) -> Method:
        settings = dict(self.settings)
        if self.source is None:
            return _with_settings(CONTENDERS[self.name].build(A), settings)
        module = execute(self.source, self.file)
        if not hasattr(module, self.name):
            classes = [name for name, value in vars(module).items() if hasattr(value, "iterates")]
            raise ValueError(
                f"{self.file} defines no {self.name!r}; its methods are: "
                f"{', '.join(classes) or 'none'}"
            )
        method: Method = getattr(module, self.name)
        if isinstance(method, type):
            try:
                method = method(**settings)
            except Exception as error:
                raise ValueError(f"cannot make {self.name} from {self.file}: {error}") from error
        elif settings:
            raise ValueError(f"{self.name} in {self.file} is not a class, so it takes no settings")
        check_method(method)
        return method


def find_method(
    name: str, settings: Mapping[str, Any] | None = None, folder: Path = Path()
) -> MethodSpec:
    """Look up a contender's name, in any case, or ``FILE.py:Name`` relative to ``folder``."""
    pairs = tuple(sorted((settings or {}).items()))
    if name.lower() in SPELLINGS:
        spec = MethodSpec(SPELLINGS[name.lower()], pairs)
    elif names_a_file(name):
        source, file, attribute = locate(name, folder)
        spec = MethodSpec(attribute, pairs, source, file)
        if attribute in CONTENDERS:
            raise ValueError(f"{attribute} is a built-in contender's name; rename yours in {file}")
    else:
        raise ValueError(
            f"unknown method {name!r}; choose from {', '.join(CONTENDERS)}, "
            "or give your own as FILE.py:ClassName"
        )
    spec.build([[1.0]])  # Finds bad settings before anything runs.
    return spec


def takes_setting(name: str, setting: str, folder: Path) -> bool:
    """Whether ``name`` is a user's class with an argument of that name."""
    if not names_a_file(name):
        return False
    source, file, attribute = locate(name, folder)
    found = getattr(execute(source, file), attribute, None)
    return isinstance(found, type) and setting in inspect.signature(found).parameters


def pick_method(name: str, methods: Iterable[MethodSpec]) -> MethodSpec:
    """The one method that a label names, or else a name. A plain method goes before variants."""
    distinct = list(dict.fromkeys(methods))
    named = [method for method in distinct if method.answers_to(name)]
    labelled = [method for method in named if name == method.series]
    plain = [method for method in named if not (method.settings or method.label or method.tune)]
    found = labelled or plain or named
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(f"{len(found)} methods are called {name!r}; give the one you mean a label")
    known = "; ".join(dict.fromkeys(method.label or method.name for method in distinct))
    raise ValueError(f"{name!r} is not among the study's methods, which are: {known}")


def _with_settings(method: Any, settings: dict[str, Any]) -> Method:
    """Change fields of the method, or of its multipliers or schedule, by their bare names."""
    own = {field.name: getattr(method, field.name) for field in dataclasses.fields(method)}
    valid = [name for name in own if name != "multipliers"]
    changes = {name: settings[name] for name in valid if name in settings}
    for name, part in own.items():
        if dataclasses.is_dataclass(part) and not isinstance(part, type) and name not in changes:
            inner = [field.name for field in dataclasses.fields(part)]
            changes[name] = dataclasses.replace(
                part, **{key: settings[key] for key in inner if key in settings}
            )
            valid += inner
    if unknown := [name for name in settings if name not in valid]:
        raise ValueError(f"unknown setting {unknown[0]!r}; it has: {', '.join(valid) or 'none'}")
    changed: Method = dataclasses.replace(method, **changes)
    return changed
