"""Exit codes."""

from contextlib import redirect_stdout

import pytest

from inertial._cli import main


@pytest.mark.parametrize(
    ("outcome", "code", "said"),
    [
        (1, 1, ""),
        (KeyboardInterrupt(), 130, "interrupted\n"),
        (ValueError("why"), 2, "error: why\n"),
        (OSError("why"), 2, "error: why\n"),
        (MemoryError(), 2, "error: out of memory; try a smaller problem\n"),
    ],
)
def test_exit_codes(cli, monkeypatch, outcome, code, said):
    def command(options):
        if options.A != "A" or isinstance(outcome, BaseException):
            raise outcome
        return outcome

    monkeypatch.setattr("inertial._cli.solving.solve", command)
    assert cli("solve", "A", "y", "--out", "x") == (code, said)


def test_a_closed_pipe_is_no_traceback(monkeypatch, tmp_path):
    def command(options):
        raise BrokenPipeError

    monkeypatch.setattr("inertial._cli.solving.solve", command)
    with (tmp_path / "out").open("w", encoding="ascii") as stream, redirect_stdout(stream):
        assert main(["solve", "A", "y", "--out", "x"]) == 1
        print("α is neither an error nor written")
    assert not (tmp_path / "out").read_bytes()
