"""Reading and checking a study file. docs/studies.md describes its keys."""

import math
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from inertial._bench.analysis.cases import MEASURES
from inertial._bench.analysis.claims import Comparison
from inertial._bench.studies.claims import read_claims
from inertial._bench.studies.entries import (
    GRID_KEYS,
    RUN_KEYS,
    STUDY_KEYS,
    at,
    check_keys,
    check_storable,
    listed,
    named,
)
from inertial._bench.studies.method_entries import read_methods
from inertial._bench.studies.methods import MethodSpec, pick_method
from inertial._bench.studies.percentages import parse_noise
from inertial._bench.studies.planned import STOPS
from inertial._bench.studies.plans import Grid, Study
from inertial._bench.studies.problems import ProblemSpec, assemble
from inertial._bench.studies.sources import Traits, find_problems
from inertial._bench.studies.tuning import tuning_study
from inertial._files.decoding import read_text
from inertial._solver.checks import check_choice, check_integer, check_number
from inertial._solver.engine.fitness import missing_ability, obstacle_for
from inertial._solver.engine.penalised import inputs_for
from inertial._solver.noise.rules import RULE_CHOICES
from inertial._solver.operators.convolution import Convolution
from inertial._solver.penalties import Penalty, named_penalty, penalty_label
from inertial._solver.penalties.shapes import checked_shape, parse_shape
from inertial._solver.solve import DEFAULT_MAX_ITERATIONS
from inertial.problems import _CATALOGUE
from inertial.problems._problem import counted

# Days of work already, and a table that still fits in memory.
_MOST_RUNS = 1_000_000
# A method's settings inside a problem's table are 6 levels down.
_DEEPEST, _TOO_DEEP = 20, "its lists or tables are nested too deeply; flatten them"
_DEFAULTS = {"noise": 1e-2, "seeds": 1, "repeats": 3, "penalty": "none"}


def read_study(
    path: Path, changes: Mapping[str, Any] | None = None, *, nonnegative: bool = False
) -> Study:
    table = read_table(path)
    if nonnegative:
        table = {"bounds": [0, math.inf], **table}
    with at(str(path)):
        return make_study(path.stem, table, path.parent, changes)


def read_table(path: Path) -> dict[str, Any]:
    text = read_text(path)
    with at(str(path)):
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            hint = "; write paths with / or in 'single quotes'" if "\\" in text else ""
            raise ValueError(f"this is not valid TOML: {error}{hint}") from None
        except RecursionError:
            raise ValueError(_TOO_DEEP) from None
        _check_depth(table)
    return table


def _check_depth(value: Any, depth: int = 0) -> None:
    if depth > _DEEPEST:
        raise ValueError(_TOO_DEEP)
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, depth + 1)


def make_study(
    name: str,
    table: Mapping[str, Any],
    folder: Path = Path(),
    changes: Mapping[str, Any] | None = None,
) -> Study:
    """The study that a file in ``folder`` with these keys describes.

    ``changes`` override the keys of the whole study, and those of its problems' tables too.
    """
    changes = changes or {}
    table = {**table, **changes}
    check_keys(table, STUDY_KEYS)
    if "problems" not in table:
        raise ValueError(f"the key 'problems' is missing; choose from {', '.join(_CATALOGUE)}")
    histories = table.get("histories", "first")
    max_iterations = table.get("max_iterations", DEFAULT_MAX_ITERATIONS)
    cost = table.get("cost", "products")
    check_choice("histories", histories, ("none", "first", "all"))
    check_integer("max_iterations", max_iterations, at_least=1)
    check_choice("cost", cost, list(MEASURES))
    shared = {key: table[key] for key in (*GRID_KEYS, *RUN_KEYS) if key in table}
    entries = listed("problems", table)
    grids = [grid for entry in entries for grid in _grids(entry, shared, folder, changes)]
    _check_count(grids)
    _check_distinct(grids)
    _check_shapes(grids)

    is_timed = cost == "seconds" or any(grid.repeats for grid in grids)
    title, baseline = str(table.get("title", name)), _baseline(table, grids)
    study = Study(name, title, grids, histories, max_iterations, is_timed, baseline, cost)
    _check_count(tuning_study(study).grids)
    is_altered = bool(changes.keys() & {"problems", "sizes", "noise", "methods"})
    claims = read_claims(table.get("claims", []), study, folder, is_altered=is_altered)
    measures = [claim.test.measure for claim in claims if isinstance(claim.test, Comparison)]
    return replace(study, claims=claims, is_timed=is_timed or "seconds" in measures)


def _check_count(grids: Sequence[Grid]) -> None:
    if (runs := sum(grid.run_count for grid in grids)) > _MOST_RUNS:
        raise _too_many(runs, max(len(grid.seeds) for grid in grids))


def _too_many(runs: int, draws: int) -> ValueError:
    return ValueError(
        f"this makes {runs:,} runs or more, and a study may have {_MOST_RUNS:,}; split it. Note "
        f"that seeds = {draws} is a count of draws: for that one seed, write seeds = [{draws}]"
    )


def _check_distinct(grids: Sequence[Grid]) -> None:
    """Tables tell methods and problems apart by name alone."""
    sources: dict[str, str | None] = {}
    labelled: dict[str, MethodSpec] = {}
    digests: dict[object, str] = {}
    for grid in grids:
        for method in grid.methods:
            if sources.setdefault(method.name, method.source) != method.source:
                raise ValueError(f"methods: two files define {method.name!r}; rename one of them")
            if labelled.setdefault(method.series, method) != method:
                raise ValueError(f"methods: two are called {method.series!r}; label them apart")
        for spec in grid.problems:
            if digests.setdefault((spec.name, spec.size, spec.options), spec.digest) != spec.digest:
                raise ValueError(f"problems: two are called {spec.name!r}; rename one of them")


def _check_shapes(grids: Sequence[Grid]) -> None:
    """Tables do not store a penalty's shape, so one method's runs on two shapes would be pooled."""
    if not any(getattr(penalty, "shape", None) for grid in grids for penalty in grid.penalties):
        return
    penalties: dict[object, Penalty | None] = {}
    for grid in grids:
        for setting, series in product(grid.settings(), [method.series for method in grid.methods]):
            key = replace(setting, penalty=None), penalty_label(setting.penalty), series
            if penalties.setdefault(key, setting.penalty) != setting.penalty:
                raise ValueError(
                    f"problems: two tables of {setting.problem.name} differ only in shape, which "
                    "the results would not show; give their methods different labels"
                )


def _baseline(table: Mapping[str, Any], grids: Sequence[Grid]) -> MethodSpec | None:
    if "baseline" not in table:
        return None
    with at("baseline"):
        if not isinstance(table["baseline"], str):
            raise ValueError(f"give one method's name or label; got {table['baseline']!r}")
        baseline = pick_method(table["baseline"], (m for grid in grids for m in grid.methods))
        covered = {s for grid in grids if baseline in grid.methods for s in grid.settings()}
        for grid in grids:
            if not covered.issuperset(grid.settings()):
                raise ValueError(f"it does not run on {grid.problems[0].name}; add it there")
    return baseline


def _grids(
    entry: Any, shared: Mapping[str, Any], folder: Path, changed: Collection[str]
) -> list[Grid]:
    with at("problems"):
        name, own = named(entry)
    with at(f"problem {name}"):
        own = {key: own[key] for key in own if key not in changed or key not in GRID_KEYS}
        found = find_problems(name, own, shared, folder)
        options = {key for spec in found for key, _ in spec.options}
        own = {key: own[key] for key in own.keys() - options - set(changed)}
        table: dict[str, Any] = {**_DEFAULTS, **shared, **own}
        if "methods" not in table:
            raise ValueError('the key \'methods\' is missing; add, say, methods = ["iniT", "CGLS"]')
        methods = read_methods(listed("methods", table), folder)
        if any(m.tune for m in methods) and any(traits.is_measured for traits in found.values()):
            raise ValueError(
                "its y is measured, so there are no other draws to tune on; list the values "
                "without tune, or tune on a problem that has a truth and no y"
            )
        found, penalties = _with_counts(found, table), _penalties(table)
        bounds = _bounds(table, all(traits.is_counts for traits in found.values()))
        for counts in {traits.is_counts for traits in found.values()}:
            _check_fitness(methods, listed("penalty", table), bounds, counts)
        check_integer("repeats", table["repeats"], at_least=0)
        check_number("tau", table.get("tau", 1), at_least=1)
        return [
            Grid(
                [spec for spec in found if found[spec] == traits],
                *_draws(traits, table, own),
                _stops(traits, table),
                methods,
                bounds,
                penalties,
                float(table["tau"]) if "tau" in table else None,
                table["repeats"],
            )
            for traits in dict.fromkeys(found.values())
        ]


def _with_counts(
    found: Mapping[ProblemSpec, Traits], table: Mapping[str, Any]
) -> dict[ProblemSpec, Traits]:
    """The problems, marked if their data are counts."""
    is_asked = table.get("counts", False)
    if not isinstance(is_asked, bool):
        raise ValueError(f"counts must be true or false, got {is_asked!r}")
    marked = {}
    for spec, traits in found.items():
        if is_asked and traits.is_measured and not traits.is_counts:
            raise ValueError("its y is measured, so its function must give Problem(counts=True)")
        counts = is_asked or traits.is_counts
        if counts and not traits.is_measured:  # A draw shows whether it can give counts.
            counted(assemble(spec), min(map(parse_noise, listed("noise", table))), 0)
        marked[replace(spec, counts=counts)] = replace(traits, is_counts=counts)
    return marked


def _bounds(table: Mapping[str, Any], counts: bool) -> tuple[float, float] | None:
    ends = table.get("bounds", [-math.inf, math.inf])
    if not isinstance(ends, list) or [type(end) in (int, float) for end in ends] != [True, True]:
        raise ValueError(f"bounds must be two numbers, such as [0, inf]; got {ends!r}")
    checked = inputs_for([[1.0]], [1.0], bounds=ends, counts=counts).bounds
    return checked and (float(checked[0]), float(checked[1]))


def _penalties(table: Mapping[str, Any]) -> list[Penalty | None]:
    shape = table.get("shape")
    shape = parse_shape(shape) if isinstance(shape, str) else checked_shape(shape)
    penalties = list(dict.fromkeys(named_penalty(n, shape) for n in listed("penalty", table)))
    if shape and not any(hasattr(penalty, "shape") for penalty in penalties):
        raise ValueError("shape is for the penalty 'smooth' or 'tv'; give one, or leave it out")
    return penalties


def _check_fitness(
    methods: Sequence[MethodSpec], penalties: Sequence[str], bounds: Any, counts: bool
) -> None:
    """A blur stands in for the problem, because every method takes one."""
    for penalty in (named_penalty(name, None) for name in penalties):
        if counts and penalty:  # Asked first, or the bounds that counts imply would be blamed.
            raise ValueError("counts take no penalty; leave it out")
        blur = Convolution([1.0], (1,))
        inputs = inputs_for(blur, [1.0], bounds=bounds, counts=counts, penalty=penalty)
        # A method that needs a penalty fails only in the runs without one, and the rest go on.
        find_obstacle = obstacle_for if penalty else missing_ability
        for method in methods:
            if obstacle := find_obstacle(method.candidates()[0].build([[1.0]]), inputs, penalty):
                raise ValueError(f"methods: {method.name}: {obstacle}")


def _draws(
    traits: Traits, table: Mapping[str, Any], own: Mapping[str, Any]
) -> tuple[Sequence[float | None], Sequence[int]]:
    levels = list(dict.fromkeys(map(parse_noise, listed("noise", table))))
    seeds = _seeds(table["seeds"])
    if not traits.is_measured:
        return levels, seeds
    if "noise" in own or "seeds" in own:
        raise ValueError("its y is measured, so it takes no noise or seeds; give delta instead")
    return [None], [0]


def _stops(traits: Traits, table: Mapping[str, Any]) -> list[str]:
    stops = listed(
        "stops", {"stops": "discrepancy" if traits.has_delta else traits.usual_rule, **table}
    )
    needs = {
        "discrepancy": (traits.has_delta, "delta"),
        "best": (traits.has_truth, "a truth"),
        **dict.fromkeys(["noise-estimate", "spectrum"], (traits.is_image, "a Convolution for A")),
    }
    if traits.is_counts:
        needs |= dict.fromkeys(RULE_CHOICES, (False, "noise of an unknown level"))
    allowed = [stop for stop in STOPS if stop not in needs or needs[stop][0]]
    for stop in stops:
        check_choice("stops", stop, STOPS)
        if stop not in allowed:
            raise ValueError(
                f"stops: {stop!r} needs {needs[stop][1]}, which this problem lacks; "
                f"choose from {', '.join(allowed)}"
            )
    return stops


def _seeds(seeds: Any) -> Sequence[int]:
    if not isinstance(seeds, list):
        check_integer("seeds, if not a list,", seeds, at_least=1)
        if seeds > _MOST_RUNS:
            raise _too_many(seeds, seeds)
        return range(seeds)
    for seed in listed("seeds", {"seeds": seeds}):
        check_storable("seeds", seed, at_least=0)
    return sorted(set(seeds))
