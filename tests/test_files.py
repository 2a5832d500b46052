import pytest

from nextleg.files import atomic_folder, atomic_write


def fail_while_writing(writing, name=""):
    with writing as scratch:
        (scratch / name).write_text("half")
        raise KeyboardInterrupt


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        fail_while_writing(atomic_write(path))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_replaced_file_keeps_its_permissions_and_its_links(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.touch(0o600)
    link.symlink_to(path)
    with atomic_write(link) as scratch:
        scratch.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
    assert link.is_symlink()


def test_an_error_names_the_file_asked_for_and_not_the_scratch_file(tmp_path):
    path = tmp_path / "absent" / "out.csv"
    with pytest.raises(FileNotFoundError) as caught, atomic_write(path):
        pass
    assert caught.value.filename == str(path)


def test_a_new_folder_appears_whole_or_not_at_all(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        fail_while_writing(atomic_folder(tmp_path / "site"), "nodes.csv")
    assert not list(tmp_path.iterdir())


def test_filling_a_folder_keeps_its_other_files(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with atomic_folder(tmp_path) as scratch:
        (scratch / "nodes.csv").write_text("new")
    assert {f.name: f.read_text() for f in tmp_path.iterdir()} == {
        "notes": "mine",
        "nodes.csv": "new",
    }
