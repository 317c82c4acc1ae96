import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat


@pytest.mark.slow
def test_every_table_and_figure_is_written(run, sp500, tmp_path):
    for name, start in (("SPX", 1500), ("OTHER", 1520)):
        inside, outside = sp500[start:2700], sp500[2700:3000]
        content = {}
        for part, x in (("", inside), ("_out", outside)):
            content["xt_orig" + part] = x.to_numpy()[:, None] / 100
            content["dates" + part] = x.index.strftime("%Y%m%d").astype(float).to_numpy()[:, None]
        (tmp_path / "data" / name).mkdir(parents=True)
        savemat(tmp_path / "data" / name / "x.mat", content)
    out = tmp_path / "out"
    result = run("reproduce", tmp_path / "data", "--out", out, "--quick", "--jobs", 1)
    assert result.status == 0 and "quick run" in result.out
    assert {file.name[:6] for file in out.glob("table*.csv")} == {f"table{n}" for n in range(1, 7)}
    assert {file.name[:7] for file in out.glob("fig*.png")} == {f"figure{n}" for n in range(1, 5)}
    fits = pd.read_csv(out / "table5_likelihoods.csv", index_col=["index", "model"]).sort_index()
    assert fits.loc[("SPX", "TV-Entropy"), "loglik_published"] == -4016.21
    assert fits.loc["OTHER", "loglik_published"].isna().all()
    np.testing.assert_allclose(fits.groupby("index")[["weight_full", "weight_paper"]].sum(), 1)
    assert "![](figure4_relations.png)" in (out / "results.md").read_text(encoding="utf-8")


def test_a_damaged_file_is_named(run, tmp_path):
    (tmp_path / "SPX").mkdir()
    (tmp_path / "SPX" / "x.mat").write_text("not MATLAB", encoding="utf-8")
    result = run("reproduce", tmp_path, "--out", tmp_path / "out")
    assert result.status == 2 and "SPX/x.mat is not a MATLAB file" in result.err
