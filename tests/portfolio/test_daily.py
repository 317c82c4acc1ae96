"""The tools of a daily job: refits, the track record and the check for staleness."""

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

MIX = {"stocks": 0.6, "bonds": 0.4}


def test_rolling_refits_on_earlier_rows_only(book, returns, later):
    new = later[:140]
    rolled = tv.rolling_forecast(book, new, weights=MIX, refit_every=110, progressbar=False)
    assert rolled.refits["n_obs"].to_dict() == {new.index[110]: 1210}
    pd.testing.assert_frame_equal(rolled.table[:110], book.forecast(new[:110], weights=MIX).table)
    fresh = tv.fit_portfolio(returns[:1210], 2).forecast(new[110:], weights=MIX)
    np.testing.assert_allclose(rolled.table["var_1"][110:], fresh.table["var_1"], rtol=0.02)
    assert rolled.regime.iloc[[50, -1]].tolist() == [1, 0]
    assert rolled.errors.index.equals(new.index)


def test_the_track_record_is_what_was_forecast(book, later):
    record = book.update(later[:5]).update(later[:12]).track_record(weights=MIX)
    pd.testing.assert_frame_equal(record.table, book.forecast(later[:12], weights=MIX).table)
    last = book.update(later[:11]).forecast(weights=MIX).table["es_1"].item()
    assert record.table["es_1"].iloc[-1] == pytest.approx(last, rel=1e-5)
    with pytest.raises(tv.InputError, match="no track record yet"):
        book.track_record()


def test_margins_are_kept_when_a_series_is_added(book, returns, monkeypatch):
    from tvent_pp.models.portfolio import margins

    fitted, fit = [], margins.fit_ladder
    monkeypatch.setattr(margins, "fit_ladder", lambda x, **k: fitted.append(x.name) or fit(x, **k))
    kept = {name: book.margins[name] for name in ("stocks", "bonds", "gold")}
    assert tv.fit_portfolio(book.data, margins=kept) == book and fitted == ["oil"]
    longer = tv.fit_portfolio(returns.iloc[900:1150, :2], 1, margins=kept).margins["bonds"]
    assert longer.params == kept["bonds"].params and longer.data.equals(returns["bonds"][900:1150])
    with pytest.raises(tv.InputError, match="'stocks': its ladder in margins was fitted to other"):
        tv.fit_portfolio(book.data / 100, margins=kept)


def test_measures_reach_their_own_series_in_every_route(returns):
    frame = returns.iloc[:420, :2]
    noise = np.exp(0.2 * np.random.default_rng(1).standard_normal(420))
    ranges = pd.DataFrame(
        {"stocks": np.exp(0.5 * np.sin(np.arange(420) / 40)) * noise}, frame.index
    )
    book, new = tv.fit_portfolio(frame[:400], 1, measure=ranges), frame[400:]
    assert [margin.takes_measure for margin in book.margins.values()] == [True, False]
    own = book.margins["stocks"].forecast(new["stocks"], measure=ranges["stocks"]).table["var_1"]
    found = book.forecast(new, weights=[1, 0], measure=ranges).table["var_1"]
    np.testing.assert_allclose(found, own, rtol=0.01)
    mixed = book.forecast(new, measure=ranges).table
    rolled = tv.rolling_forecast(book, new, measure=ranges, refit_every=15, progressbar=False)
    pd.testing.assert_frame_equal(rolled.table[:15], mixed[:15])
    pd.testing.assert_frame_equal(book.update(frame, measure=ranges).track_record().table, mixed)
    with pytest.warns(tv.DataWarning, match="'stocks'.*comes without one"):
        book.update(new)
    with pytest.raises(tv.InputError, match="measure has the column 'tin'"):
        book.forecast(new, measure=ranges.assign(tin=1.0))
