"""`tvent-pp analyze`."""

import argparse

from ..core.atomic import replacing
from ..core.errors import DataWarning, InputError, holding_warnings, warn
from ..report.analysis import Analysis, Inputs
from ..report.kinds import kind_to_fit, kind_to_update
from ..report.screen import health_text
from .console import note, print_json, print_text, shown_once
from .files import note_range, read_inputs, request_of, settle_flags
from .outputs import check_outputs, export, export_paths, with_folder


def run(options: argparse.Namespace) -> None:
    with holding_warnings() as held:
        settle_flags(options)
        analysis = _updated(options) if options.model else _fitted(options)
        if (options.horizon or 1) > analysis.horizon:
            analysis = analysis.over(options.horizon, options.levels)
    note_range(analysis.range_users)
    cautions = shown_once(held)
    if options.json:
        print_json(analysis.json(cautions))
    else:
        parts = analysis.text(options.verbose), *health_text(analysis.health, options.verbose)
        print_text("\n\n".join(parts))
    if options.out:
        export(analysis.tables(), export_paths(options.out, analysis.table_names))
    if options.report:
        from ..report.page import report_html

        with replacing(with_folder(options.report)) as scratch:
            scratch.write_text(report_html(analysis, cautions), "utf-8")
        note(f"Wrote {options.report}.")
    if options.save:  # last, so that a job that fails leaves the model as it was
        analysis.result.save(with_folder(options.save))
        note(f"Wrote {options.save}.")


def _fitted(options: argparse.Namespace) -> Analysis:
    if options.only_new:
        raise InputError("--only-new applies to a saved model. Add --model FILE.nc.")
    inputs, request = read_inputs(options), request_of(options)
    kind = kind_to_fit(inputs, request)
    _check_outputs(kind, options)
    return kind.fitted(inputs, request)


def _updated(options: argparse.Namespace) -> Analysis:
    from ..loading.load import load

    saved, request = load(options.model), request_of(options)
    kind = kind_to_update(saved, request)
    _check_outputs(kind, options)
    if options.report and not kind.has_page:
        label = getattr(saved, "label", kind.noun_saved)
        raise InputError(f"A report needs regimes, and {options.model} holds a {label}.")
    if options.files:
        options.features = kind.flag == "features" or None  # it reads its files as it was fitted
        inputs = read_inputs(options, kind.columns_of(saved))
    else:
        inputs = Inputs(readings=[f"Read from {options.model}."])
    analysis = kind.updated(saved, inputs, request)
    for name, each in (healths := analysis.health).items():
        if each.stale:
            warn(f"{name!r}: {each.verdict}" if len(healths) > 1 else each.verdict, DataWarning)
    return analysis


def _check_outputs(kind: type[Analysis], options: argparse.Namespace) -> None:
    written = [*export_paths(options.out, kind.table_names).values(), options.report]
    check_outputs(
        [*written, options.save], [*options.files, *filter(None, [options.holdings_file])]
    )
    check_outputs(written, [options.model] if options.model else [])
