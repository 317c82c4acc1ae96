import csv

import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.io.export import refuse_overwriting, write_csv


def written(table, tmp_path):
    write_csv(table, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@x", "\tx", "\rx", " =x"])
def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path, text):
    columns = {text: [text], "kind": pd.Categorical([text]), "x": [-1.5]}
    columns["mixed"] = pd.array([-2], dtype=object)
    table = pd.DataFrame(columns, pd.Index([text], name=text))
    before, safe = table.copy(), "'" + text
    assert written(table, tmp_path) == [
        [safe, safe, "kind", "x", "mixed"],
        [safe, safe, safe, "-1.5", "-2"],
    ]
    pd.testing.assert_frame_equal(table, before)


def test_indexes(tmp_path):
    levels = pd.MultiIndex.from_tuples([("=a", -1)], names=["s", "k"])
    assert written(pd.DataFrame({"x": [1]}, levels), tmp_path)[1] == ["'=a", "-1", "1"]
    assert written(pd.DataFrame({"x": [1]}), tmp_path) == [["x"], ["1"]]


def test_round_trip(tmp_path, two_regimes):
    write_csv(two_regimes, tmp_path / "out.csv")
    assert tv.read_returns(tmp_path / "out.csv").equals(two_regimes)


def test_the_input_is_never_overwritten(tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("original", encoding="utf-8")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("in.csv", "soft.csv", "hard.csv", "absent/../in.csv"):
        with pytest.raises(tv.InputError, match="overwrite the input"):
            refuse_overwriting(tmp_path / name, ["-", source])
    refuse_overwriting(tmp_path / "other.csv", ["-", source])


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_disk(self, path, **options):
        path.write_text("half", encoding="utf-8")
        raise OSError(28, "No space left on device")

    target = tmp_path / "out.csv"
    target.write_text("old", encoding="utf-8")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_disk)
    with pytest.raises(tv.InputError, match="No space"):
        write_csv(pd.DataFrame({"x": [1]}), target)
    assert [file.read_text(encoding="utf-8") for file in tmp_path.iterdir()] == ["old"]
