"""`tvent-pp analyze`."""

import argparse
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from ..core.errors import InputError, holding_warnings
from ..core.series import label_text
from ..core.summary import Summary, counted, extent
from ..evaluation.calibration import Health
from ..evaluation.relations import PAPER_P
from ..models.regimes.current import current_segment
from ..models.regimes.description import (
    fit_summary,
    regime_table,
    selection_evidence,
)
from ..models.regimes.fit import Fit
from ..models.regimes.selection import Selection
from ..models.result import Model
from ..report.answers import answers, series_name
from ..report.overview import (
    Overview,
    PanelOverview,
    next_step_risk,
    overview,
    panel_overview,
    source_of,
)
from ..report.panel_answers import panel_answers
from .console import note, print_json, print_text, show_warning
from .files import Inputs, check_outputs, export, export_paths, note_range, read_inputs, with_folder
from .saved_model import Saved, brought_up_to_date, checked_health, saved_overview

_SEGMENTS_SHOWN = 20
_LINKS_SHOWN = 15
_RISK_TITLE = "The next step's risk (VaR and expected shortfall are returns)"


def run(options: argparse.Namespace) -> None:
    if options.weights is not None:
        from .portfolio import analyze

        return analyze(options)
    paths = export_paths(options.out, ("regimes", "segments", "forecast", "links"))
    check_outputs([*paths.values(), options.report, options.save], options.files)
    check_outputs([*paths.values(), options.report], [options.model] if options.model else [])
    with holding_warnings() as held:
        if options.model:
            model, inputs = brought_up_to_date(options)
            result, healths = saved_overview(model, options.levels), checked_health(model)
            if isinstance(result, Overview):
                result = replace(result, source=source_of(*inputs.columns.values()))
        else:
            inputs, healths = read_inputs(options.files, options), {}
            model, result = _fitted(inputs, options)
    shown = result.models.values() if isinstance(result, Overview) else [result]
    ranged = inputs.ranges is not None and note_range(m for m in shown if isinstance(m, Model))
    cautions = list(dict.fromkeys(message for message, _ in held))
    for message in cautions:
        show_warning(message)
    units = "%" if inputs.in_percent else ""
    if isinstance(result, Model):
        if options.report:
            raise InputError(f"A report needs regimes, and {options.model} holds a {result.label}.")
        risk = next_step_risk({result.label: result}, options.levels).rename_axis("model")
        text = f"{result.summary()}\n\n\n{Summary.of(_RISK_TITLE, risk)}"
        keys: dict[str, Any] = {"name": result.data.name, "n_obs": result.n_obs, "forecast": risk}
        tables = {"forecast": risk}
    else:
        text = _text(result, units, options.verbose)
        keys = _as_json(result, inputs) if options.json else {}
        tables = _tables(result) if paths else {}
    if options.json:
        print_json(keys | {"range": ranged, "warnings": cautions} | _health_json(healths))
    else:
        print_text("\n\n\n".join([text, *_health_text(healths)]))
    export(tables, paths)
    if options.report and not isinstance(result, Model):
        from ..report.page import write_report

        page = with_folder(options.report)
        write_report(result, page, readings=inputs.readings, units=units, warnings=cautions)
        note(f"Wrote {options.report}.")
    if options.save:  # last, so that a job that fails leaves the saved model as it was
        model.save(with_folder(options.save))
        note(f"Wrote {options.save}.")


def _fitted(inputs: Inputs, options: argparse.Namespace) -> tuple[Saved, Overview | PanelOverview]:
    settings = {"order": options.order, "random_seed": options.seed, "n_jobs": options.jobs}
    if len(inputs.columns) == 1:
        series = next(iter(inputs.columns.values()))
        single = overview(series, options.levels, inputs.ranges, **settings)
        return single.selection, single
    panel = panel_overview(inputs.columns, options.levels, **settings)
    return panel.joint or panel.batch, panel


def _health_text(healths: dict[Hashable, Health]) -> list[str]:
    lines = [f"{n}: {h.verdict}" if len(healths) > 1 else h.verdict for n, h in healths.items()]
    return [Summary.of("Does the saved model still hold?", *lines)] if lines else []


def _health_json(healths: dict[Hashable, Health]) -> dict[str, Any]:
    rows = [{"name": name} | each._asdict() for name, each in healths.items()]
    return {"stale": any(each.stale for each in healths.values()), "health": rows}


def _text(result: Overview | PanelOverview, units: str, verbose: bool) -> str:
    if isinstance(result, Overview):
        data = result.selection.best.data
        title, found = f"{series_name(result)}: {extent(data)}", answers(result, units)
    else:
        title, found = f"{len(result.batch.fits):,} series", panel_answers(result, units)
        title += "".join(f"; failed: {label_text(name)}" for name in result.batch.failures)
    blocks = [Summary.of(f"{a.question}  {a.answer}", a.detail) for a in found]
    lead = "\n\n".join([Summary.of(title), *(b.replace("\n\n", "\n").strip() for b in blocks)])
    if not verbose:
        return f"{lead}\n\n--verbose prints the evidence, and --report FILE.html draws it."
    evidence = _single_text(result) if isinstance(result, Overview) else _panel_text(result)
    return f"{lead}\n\n\n{evidence}"


def _single_text(result: Overview) -> str:
    selection = result.selection
    comparison = result.comparison.assign(weight=result.comparison["weight"].map("{:.3f}".format))
    parts = [
        fit_summary(selection.best, _SEGMENTS_SHOWN),
        Summary.of("The choice of regimes", *selection_evidence(selection)),
        Summary.of("The fit to the whole series", result.verdict, comparison),
        Summary.of(_RISK_TITLE, result.risk),
    ]
    if result.holdout is not None:
        parts.append(Summary.of(f"The backtest of {result.recommended}", result.holdout.gains))
    return "\n\n\n".join(parts)


def _panel_text(result: PanelOverview) -> str:
    parts = [result.batch.summary()]
    if result.joint is not None:
        parts.append(result.joint.summary())
    if result.links is not None:
        links = result.links[result.links["p_value"] <= PAPER_P]
        found = (
            f"{counted(len(links), 'link')} of {len(result.links):,} tests have p ≤ {PAPER_P}, and "
            f"{(result.links['q_value'] <= 0.05).sum()} hold at a false discovery rate of 5%. "
            "They come from the separate fits, as coupling would align the jumps by itself."
        )
        columns = [
            "source",
            "source_jump",
            "target",
            "target_jump",
            "lag",
            "both",
            "p_value",
            "q_value",
        ]
        strongest = [links[columns].head(_LINKS_SHOWN)] if len(links) else []
        parts.append(Summary.of("Whose jumps follow whose?", found, *strongest))
    parts.append(Summary.of("The next step's risk, from each series' own fit", result.risk))
    return "\n\n\n".join(parts)


def _as_json(result: Overview | PanelOverview, inputs: Inputs) -> dict[str, Any]:
    readings = dict(zip(inputs.columns, inputs.readings, strict=True))
    if isinstance(result, Overview):
        ((name, reading),) = readings.items()
        extras = {
            "comparison": result.comparison,
            "verdict": result.verdict,
            "forecast": result.risk,
            "recommended": result.recommended,
            "backtest": None if result.holdout is None else result.holdout.gains,
        }
        return _selection_json(name, reading, result.selection) | extras
    joint, links = result.joint, result.links
    return {
        "series": [
            _selection_json(name, readings[name], selection)
            for name, selection in result.batch.results.items()
            if isinstance(selection, Selection)
        ],
        "failures": result.batch.failures,
        "joint": joint
        and {
            "n_regimes": joint.n_regimes,
            "coupling": joint.coupling,
            "loglik": joint.loglik,
            "segments": joint.segments(),
        },
        "links": None if links is None else links[links["p_value"] <= PAPER_P],
        "forecast": result.risk,
    }


def _selection_json(name: Hashable, reading: str, selection: Selection) -> dict[str, Any]:
    fit = selection.best
    return {
        "name": name,
        "reading": reading,
        "n_obs": fit.n_obs,
        "n_regimes": fit.n_regimes,
        "n_switches": fit.n_switches,
        "current": current_segment(fit),
        "p_value": selection.p_value,
        "dynamics": selection.dynamics,
        "autoregression": fit.autoregression,
        "loglik": fit.loglik,
        "bic": fit.bic(),
        "bic_paper": fit.bic("paper"),
        "converged": fit.converged,
        "regimes": regime_table(fit),
        "segments": fit.segments(),
        "transition": fit.transition.to_numpy(),
        "expected_durations": fit.expected_durations.to_numpy(),
        "candidates": selection.table,
    }


def _tables(result: Overview | PanelOverview) -> dict[str, pd.DataFrame]:
    if isinstance(result, Overview):
        best = result.selection.best
        fits, extras = {best.data.name: best}, {}
    else:
        fits, extras = result.batch.fits, {} if result.links is None else {"links": result.links}
    joint = result.joint if isinstance(result, PanelOverview) else None
    rows = {name: _rows(fit, joint[name] if joint else None) for name, fit in fits.items()}
    segments = {name: fit.segments() for name, fit in fits.items()}
    return {
        "regimes": _stacked(rows),
        "segments": _stacked(segments),
        "forecast": result.risk,
    } | extras


def _rows(fit: Fit, joint_view: Fit | None) -> pd.DataFrame:
    table = pd.DataFrame({"value": fit.data, "regime": fit.regimes})
    table["volatility"] = fit.volatility[fit.regimes]
    if joint_view is not None:
        table["joint_regime"] = joint_view.regimes
    dated = isinstance(table.index, pd.DatetimeIndex)
    return table.rename_axis("date" if dated else "row").reset_index()


def _stacked(tables: dict[Hashable, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(
        [table.assign(series=name) for name, table in tables.items()], ignore_index=True
    )
