"""Forecasts of the paper's seven indexes, out of sample with parameters frozen in sample."""

from harness import INDEXES, paper_series, print_table, reference

import tvent_pp as tv

KINDS = ("garch", "gjr", "gjr-skewt", "pml4", "ms-garch", "hmm")


def forecasts(index, published):
    inside, outside = paper_series(index)
    fit = tv.fit(inside, int(published["regimes"]), max_switches=int(published["max_switches"]))
    made = [fit.forecast(outside, method=method) for method in ("filter", "paper")]
    made += [tv.fit_baseline(inside, kind).forecast(outside) for kind in KINDS]
    return {forecast.label: forecast for forecast in made}


def main():
    table = reference()
    results = {index: forecasts(index, table.loc[index]) for index in INDEXES}
    figures = {
        "Mean log score": lambda forecast: f"{forecast.log_score:.4f}",
        "Kupiec p at 1%": lambda forecast: f"{tv.backtest(forecast).loc[0.01, 'kupiec_p']:.3f}",
        "Violations at 5%, 1%": lambda forecast: ", ".join(
            f"{rate:.3f}" for rate in tv.backtest(forecast)["rate"]
        ),
    }
    for title, figure in figures.items():
        labels = results[INDEXES[0]]
        rows = ((label, *(figure(results[index][label]) for index in INDEXES)) for label in labels)
        print_table((title, *INDEXES), rows)


if __name__ == "__main__":
    main()
