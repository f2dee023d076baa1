"""An output file is replaced only by a complete one."""

import errno

import pytest

import passivegrasp as pg
from passivegrasp.text.atomic import check_writable, replacing, write_text


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left"), pg.InputError)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(written, failure, raised):
    path = written("out.png", "old")
    with pytest.raises(raised), replacing(path) as scratch:
        assert scratch.suffix == ".png"
        scratch.write_text("half")
        raise failure
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_a_link_and_the_permissions_are_kept(written):
    path = written("out.json", "old")
    path.chmod(0o640)
    link = path.with_name("link.json")
    link.symlink_to(path)
    write_text(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_missing_folders_are_made(tmp_path):
    write_text(tmp_path / "a" / "b" / "out.txt", "é\n")
    assert (tmp_path / "a/b/out.txt").read_bytes() == b"\xc3\xa9\n"


def test_hopeless_targets_are_refused_before_the_work(written):
    path = written("in.json", "{}")
    for target, message in (
        (path.parent, "is a folder"),
        (path / "out", "is not a folder"),
        (path, "an input"),
    ):
        with pytest.raises(pg.InputError, match=message):
            check_writable(target, inputs=(path,))


def test_a_file_that_a_spreadsheet_holds_open_is_refused_before_the_work(written, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "The process cannot access the file")  # as Windows does

    path = written("labels.csv", "old")
    monkeypatch.setattr("passivegrasp.text.atomic.open", locked, raising=False)
    with pytest.raises(pg.InputError, match="spreadsheet"):
        check_writable(path)
