"""An environment for each side of a comparison, built by asv with a commit installed."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path


class BuildError(ValueError):
    """The commit does not build or install."""


@dataclass(frozen=True)
class Environment:
    python: str
    variables: dict[str, str]
    log: Path


def home(checkout: Path) -> Path:
    return checkout / ".asv" / "compare"


def install(checkout: Path, side: str, commit: str) -> Environment:
    log = home(checkout) / f"{side}.log"
    # asv keeps global state, so each side gets a process.
    command = [sys.executable, "-P", __file__, str(home(checkout) / side), commit]
    with log.open("wb") as stream:
        done = subprocess.run(
            command, cwd=checkout, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=stream
        )
    if done.returncode:
        raise BuildError(f"commit {commit[:10]} does not build or install; see {log}")
    python, variables = json.loads(done.stdout)
    return Environment(python, variables, log)


def _install_with_asv(folder: str, commit: str) -> None:
    answer, sys.stdout = sys.stdout, sys.stderr
    from asv.config import Config
    from asv.console import log
    from asv.environment import get_environments
    from asv.repo import get_repo

    log.enable()
    config = Config.load("asv.conf.json")
    config.env_dir = folder
    environment = next(iter(get_environments(config, None)))
    environment.create()
    environment.install_project(config, get_repo(config), commit)
    json.dump([environment.find_executable("python"), environment.env_vars], answer)


if __name__ == "__main__":
    _install_with_asv(*sys.argv[1:])
