"""Users' Python files, carried as text so that any process can run them."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from inertial._files.arrays import split_name
from inertial._files.decoding import read_text


def beside(folder: Path, file: str) -> Path:
    """``file`` relative to ``folder``, even if it was written with Windows's separators."""
    path = folder / file
    return path if split_name(str(path))[0].exists() else folder / file.replace("\\", "/")


@cache
def execute(source: str, file: str) -> ModuleType:
    module = ModuleType("inertial_user_" + hashlib.sha256(source.encode()).hexdigest()[:12])
    module.__file__ = file
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {file}: {type(error).__name__}: {error}") from error
    return module


def names_a_file(name: str) -> bool:
    return name.rpartition(":")[0].endswith(".py")


def locate(name: str, folder: Path) -> tuple[str, str, str]:
    """The source, the file and the attribute that ``FILE.py:attribute`` names."""
    file, _, attribute = name.rpartition(":")
    if not (path := beside(folder, file)).is_file():
        raise ValueError(f"there is no file {path} for {name!r}")
    return read_text(path), str(path.absolute()), attribute


def function_of(source: str, file: str, name: str) -> Callable[..., Any]:
    function: Callable[..., Any] | None = getattr(execute(source, file), name, None)
    if not callable(function):
        raise ValueError(f"{file} defines no function {name!r}")
    return function


def takes(function: Callable[..., Any], keyword: str) -> bool:
    try:
        inspect.signature(function).bind_partial(**{keyword: None})
    except (TypeError, ValueError):
        return False
    return True
