"""Building each problem: at a small size, and at the grid's largest."""

from .common import GRID, _Timed, builder, prepare

LARGEST = {name: max(entry["sizes"]) for name, entry in GRID["problems"].items()}


class Largest(_Timed):
    version = "1"
    param_names = ("problem",)
    params = (list(LARGEST),)
    repeat = 3
    warmup_time = 0

    def setup(self, problem: str) -> None:
        self.build = builder(problem)
        self.build(4)  # Pays for the imports.

    def time_assembly(self, problem: str) -> None:
        self.build(LARGEST[problem])

    def peakmem_assembly_and_solve(self, problem: str) -> None:
        prepare(self.build(LARGEST[problem], noise=1e-3), "iniT")()


class Small(_Timed):
    version = "1"
    param_names = ("problem",)
    params = (list(GRID["assembly"]),)

    def setup(self, problem: str) -> None:
        self.build = builder(problem)

    def time_building(self, problem: str) -> None:
        self.build(GRID["assembly"][problem])
