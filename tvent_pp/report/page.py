"""`tvent-pp analyze --report`: one page that needs no network and no scripts."""

from collections.abc import Sequence
from importlib.resources import files
from string import Template

from .. import __version__
from .analysis import Analysis
from .markup import bullets, card, element, section, text


def report_html(analysis: Analysis, warnings: Sequence[str] = ()) -> str:
    """The answers, then what the analysis warned of, then the figures behind them."""
    page, units, readings = analysis.page(), analysis.inputs.units, analysis.inputs.readings
    measure = {"%": "percent", "": "the data's own units"}.get(units, units)
    summed = f" The forecast is for the sum of {analysis.horizon}." * (analysis.horizon > 1)
    per_step = f" Unless it says otherwise, risk is per {page.step}, in {measure}.{summed}"
    subtitle = page.scope + per_step * bool(page.step)
    parts = [
        f"<header>{element('h1', page.title)}{element('p', subtitle)}</header><main>",
        f'<div class="cards">{"".join(card(*answer) for answer in analysis.answers())}</div>',
    ]
    if warnings:
        heading = element("strong", "Warnings")
        parts.append(f'<div class="warnings">{heading}{bullets(warnings)}</div>')
    parts += page.sections
    if readings:
        advice = "Check these first if anything above looks wrong."
        parts.append(section("How the input was read", advice, bullets(readings)))
    parts.append(f"</main>{element('footer', f'Made by tvent_pp {__version__}.')}")
    template = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.substitute(title=text(page.title), body="\n".join(parts))
