import pytest

import tvent_pp as tv


@pytest.fixture
def case(index_name, paper_series, reference):
    return paper_series(index_name), reference.loc[index_name]


def test_one_regime_likelihood(case):
    x, row = case
    assert tv.fit(x, 1).loglik == pytest.approx(row.m_ll_one_regime, abs=0.01)


def test_the_papers_model_is_matched_or_beaten(case):
    x, row = case
    assert tv.fit(x, row.regimes, max_switches=row.max_switches).loglik >= row.loglik


def test_sparsified_bic(case):
    x, row = case
    selection = tv.select(
        x, row.regimes, max_switches=row.max_switches, sparsify=True, n_permutations=0
    )
    assert selection.best.bic("paper") <= row.bic


def test_default_selection(case):
    x, row = case
    assert tv.select(x, n_permutations=19).best.bic() <= row.m_bic_full + 3


@pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")
def test_a_pegged_currency(shared_data):
    prices = tv.read_table(shared_data / "files" / "ecb_eurofxref_hist.csv")
    returns = prices.pct_change() * 100
    x = returns[(returns == 0).mean().where(lambda share: share < 0.95).idxmax()].dropna()
    fit = tv.select(x).best
    assert (x == 0).mean() > 0.1 and fit.volatility[0] > x.std() / 100
