import json
import signal

import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.output import file_name, output_directory, saved_together, write_json, write_text


def test_a_folder_with_results_is_refused(tmp_path):
    assert output_directory(tmp_path, ["summary.json"], tmp_path / "unused") == tmp_path
    (tmp_path / "summary.json").touch()
    with pytest.raises(InputError, match="never overwritten"):
        output_directory(tmp_path, ["summary.json"], tmp_path / "unused")
    with pytest.raises(InputError, match="is a file"):
        output_directory(tmp_path / "summary.json", [], tmp_path / "unused")


def test_default_folders_are_always_new(tmp_path):
    folders = {output_directory(None, [], tmp_path / file_name("../a b")) for _ in range(3)}
    assert len(folders) == 3
    assert all(folder.parent == tmp_path and folder.name.startswith("a-b-") for folder in folders)


def test_json_is_strict(tmp_path):
    write_json(tmp_path / "a.json", {"x": np.array([1.0, np.nan]), "y": (np.int64(2), np.inf)})
    assert json.loads((tmp_path / "a.json").read_text()) == {"x": [1.0, None], "y": [2, None]}


def test_a_full_disk_leaves_none_of_the_files_that_belong_together(tmp_path, file_size_limit):
    (tmp_path / "mine").write_text("kept")
    refusal = pytest.raises(InputError, match="second: cannot be written")
    with refusal, file_size_limit(10_000), saved_together():
        write_text(tmp_path / "first", "whole")
        write_text(tmp_path / "second", "x" * 20_000)
    with pytest.raises(FileExistsError):
        write_text(tmp_path / "mine", "other")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"mine": "kept"}


def test_a_signal_waits_for_the_files_that_belong_together(tmp_path):
    with saved_together():
        write_text(tmp_path / "first", "whole")
        signal.raise_signal(signal.SIGINT)
        write_text(tmp_path / "second", "whole")
    assert (tmp_path / "second").read_text() == "whole"
