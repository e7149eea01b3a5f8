"""Knowing which commit is running."""

from inertial.tables._provenance import revision
from tests.support import commit_everything


def test_only_changes_to_measured_code_make_a_tree_dirty(tmp_path):
    (tmp_path / "inertial").mkdir()
    commit = commit_everything(tmp_path)
    (tmp_path / "notes.md").touch()
    assert revision(tmp_path) == (commit, False)
    (tmp_path / "inertial" / "new.py").touch()
    assert revision(tmp_path) == (commit, True)
    assert revision(tmp_path / "inertial")[0] is None
