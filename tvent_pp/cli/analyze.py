"""`tvent-pp analyze`."""

import argparse
from typing import Any

from ..core.errors import InputError, holding_warnings
from ..core.summary import Summary
from ..models.model import Model
from ..report.overview import Overview, next_step_risk, overview
from ..report.panel_overview import PanelOverview, panel_overview
from .analyze_tables import as_json, as_tables, health_json
from .analyze_text import RISK_TITLE, health_text, panel_text, series_text
from .console import print_json, print_text, shown_once
from .files import Inputs, note_range, read_inputs
from .outputs import Outputs
from .saved_model import Saved, brought_up_to_date, checked_health, saved_overview


def run(options: argparse.Namespace) -> None:
    if options.only_new and not options.model:
        raise InputError("--only-new applies to a saved model. Add --model FILE.nc.")
    if options.weights is not None:
        from .portfolio import analyze

        return analyze(options)
    outputs = Outputs(options, ("regimes", "segments", "forecast", "links"))
    with holding_warnings() as held:
        if options.model:
            model, inputs = brought_up_to_date(options)
            result, healths = saved_overview(model, inputs, options.levels), checked_health(model)
        else:
            inputs, healths = read_inputs(options.files, options), {}
            model, result = _fitted(inputs, options)
    if isinstance(result, Model) and options.report:
        raise InputError(f"A report needs regimes, and {options.model} holds a {result.label}.")
    ranged = bool(inputs.ranges) and note_range(_models(result))
    cautions = shown_once(held)
    if isinstance(result, Model):
        risk = next_step_risk({result.label: result}, options.levels).rename_axis("model")
        keys: dict[str, Any] = {"name": result.data.name, "n_obs": result.n_obs, "forecast": risk}
        tables = {"forecast": risk}
    else:
        keys = as_json(result, inputs) if options.json else {}
        tables = as_tables(result) if options.out else {}
    if options.json:
        facts = {"range": ranged, "warnings": cautions, "new_rows": inputs.new_rows}
        print_json(keys | facts | health_json(healths))
    else:
        if isinstance(result, Model):
            text = f"{result.summary()}\n\n\n{Summary.of(RISK_TITLE, risk)}"
        elif isinstance(result, Overview):
            text = series_text(result, inputs.units, options.verbose)
        else:
            text = panel_text(result, inputs.units, options.verbose)
        print_text("\n\n".join([text, *health_text(healths, options.verbose)]))
    outputs.write(tables, result, model, inputs, cautions)


def _fitted(inputs: Inputs, options: argparse.Namespace) -> tuple[Saved, Overview | PanelOverview]:
    settings = {"order": options.order, "random_seed": options.seed, "n_jobs": options.jobs}
    if len(inputs.columns) == 1:
        ((name, series),) = inputs.columns.items()
        single = overview(series, options.levels, inputs.ranges.get(name), **settings)
        return single.selection, single
    panel = panel_overview(inputs.columns, options.levels, inputs.ranges, **settings)
    return panel.joint or panel.batch, panel


def _models(result: Overview | PanelOverview | Model) -> list[Model]:
    if isinstance(result, PanelOverview):
        return [model for one in result.each.values() for model in _models(one)]
    return [result] if isinstance(result, Model) else list(result.models.values())
