"""The ladder and a pool against GJR with skewed t, out of sample with parameters frozen."""

import warnings

import numpy as np
from harness import INDEXES, data_folder, paper_series, print_table

import tvent_pp as tv

FITTED_SHARE = 0.7
FILES = {
    "Bitcoin": ("binance_klines_epoch_ms.csv", None),
    "Dollar per euro (FRED)": ("fred_dexuseu.csv", None),
    "Materials fund XLB": ("bloomberg_pxlast_xlb.csv", None),
    "US market, monthly": ("french_factors_monthly_annual.csv", "Mkt-RF"),
    "S&P 500, 2015 to 2024": ("investing_en_sp500.csv", None),
    "Nikkei, 2018 to 2023": ("yahoo_null_n225.csv", None),
}
HEADER = (
    "Series",
    "Rows",
    "GJR skewed t",
    "Ladder's gain",
    "p",
    "Pool's gain",
    "1% VaR: ladder",
    "1% VaR: GJR",
)


def split(series):
    series = series.dropna()
    cut = int(FITTED_SHARE * len(series))
    return series.iloc[:cut], series.iloc[cut:]


def contest(inside, outside):
    """Rows, the rival's score, the ladder's gain and its p, the pool's gain, and the rates."""
    ladder, rival = tv.fit_ladder(inside), tv.fit_baseline(inside, "gjr-skewt")
    ours, theirs = ladder.forecast(outside), rival.forecast(outside)
    test, pooled = tv.diebold_mariano(ours, theirs), tv.pool([ladder, rival], outside)
    rates = [tv.backtest(forecast).loc[0.01, "rate"] for forecast in (ours, theirs)]
    pool_gain = pooled.log_score - theirs.log_score
    return len(outside), theirs.log_score, test.advantage, test.p_value, pool_gain, *rates


def row(name, figures):
    formats = ("{:,.0f}", "{:.4f}", "{:+.4f}", "{:.3f}", "{:+.4f}", "{:.3f}", "{:.3f}")
    return name, *(text.format(value) for text, value in zip(formats, figures, strict=True))


def currencies(file):
    """Every euro rate that is quoted throughout and changes on most days."""
    returns = 100 * np.log(tv.read_table(file)).diff().iloc[1:]
    usable = returns.notna().all() & ((returns != 0).mean() > 0.5)
    return {name: contest(*split(returns[name])) for name in returns.columns[usable]}


def main():
    warnings.simplefilter("ignore", tv.DataWarning)
    files = data_folder() / "files"
    samples = {index: paper_series(index) for index in INDEXES}
    samples["Oil (WTI)"] = split(tv.datasets.load("wti"))
    samples["Nasdaq"] = split(tv.datasets.load("nasdaq"))
    for name, (file, column) in FILES.items():
        samples[name] = split(tv.read_returns(files / file, column))
    print_table(HEADER, (row(name, contest(*parts)) for name, parts in samples.items()))

    results = currencies(files / "ecb_eurofxref_hist.csv")
    print_table(HEADER, (row(name, figures) for name, figures in results.items()))
    _, _, gains, _, pool_gains, _, _ = np.array(list(results.values())).T
    print_table(
        (f"Of {len(gains)} euro rates", "Wins", "Median gain", "Worst", "Best"),
        (
            (name, (gain > 0).sum(), *(f"{value:+.4f}" for value in np.quantile(gain, [0.5, 0, 1])))
            for name, gain in (("Ladder", gains), ("Pool", pool_gains))
        ),
    )


if __name__ == "__main__":
    main()
