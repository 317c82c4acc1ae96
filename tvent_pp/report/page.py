"""`tvent-pp analyze --report`: one page that needs no network and no scripts."""

from collections.abc import Sequence
from importlib.resources import files
from os import PathLike
from string import Template

from .. import __version__
from ..core.atomic import replacing
from ..core.errors import InputError
from .holding import Holding
from .markup import bullets, element, section, text
from .overview import Overview
from .panel import panel_page
from .panel_overview import PanelOverview
from .portfolio import portfolio_page
from .series import series_page


def write_report(
    overview: Overview | PanelOverview | Holding,
    path: str | PathLike[str],
    *,
    readings: Sequence[str],
    units: str,
    warnings: Sequence[str] = (),
) -> None:
    """Write the answer, then the figures behind it.

    Parameters
    ----------
    readings : how the input was read, a sentence each.
    units : "%" for percent returns, another name of the data's units, or "" if they are unknown.
    warnings : what the analysis warned of; they are shown under the answer.
    """
    if not isinstance(overview, Overview | PanelOverview | Holding):
        raise InputError(f"A report needs an overview, not a {type(overview).__name__}.")
    with replacing(path) as scratch:
        if isinstance(overview, Overview):
            page = series_page(overview, units)
        elif isinstance(overview, Holding):
            page = portfolio_page(overview, units)
        else:
            page = panel_page(overview, units)
        measure = {"%": "percent", "": "the data's own units"}.get(units, units)
        subtitle = f"{page.scope} Volatility and risk are per {page.step}, in {measure}."
        parts = [
            f"<header>{element('h1', page.title)}{element('p', subtitle)}</header><main>",
            f'<div class="cards">{"".join(page.cards)}</div>',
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
        html = template.substitute(title=text(page.title), body="\n".join(parts))
        scratch.write_text(html, "utf-8")
