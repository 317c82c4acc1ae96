"""The relation graph and its table, from links that have passed the panel's filters."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from .sheet import Block, cell_text, p_text, row, table

_MOST_NODES = 20
_MOST_LINKS = 40
_MOST_ROWS = 100
_ARROWS = {"up": "↑", "down": "↓"}


def graph_figure(links: pd.DataFrame, names: Sequence[Hashable]) -> dict[str, Any]:
    """One edge per direction and pair, or per pair at lag 0. `links` come strongest first."""
    n_links, links = len(links), links.head(_MOST_LINKS)
    linked = [name for pair in zip(links["source"], links["target"], strict=True) for name in pair]
    drawn = set(list(dict.fromkeys([*linked, *names]))[:_MOST_NODES])
    items = [item for item, name in enumerate(names) if name in drawn]
    places = {names[item]: place for place, item in enumerate(items)}
    edges: dict[tuple[int, int, bool], dict[str, Any]] = {}
    for link in links.to_dict("records"):
        if link["source"] in drawn and link["target"] in drawn:
            key = places[link["source"]], places[link["target"]], link["lag"] > 0
            edge = edges.setdefault(key, {"p": link["p_value"], "tips": []})
            edge["tips"].append(f"{_story(link)}, lag {link['lag']}, p = {p_text(link['p_value'])}")
    n_drawn = sum(len(edge["tips"]) for edge in edges.values())
    cut = f": {n_drawn} of the strongest links" if n_drawn < n_links else ""
    return {
        "title": f"Whose jumps follow whose{cut}",
        "nodes": [{"name": cell_text(names[item]), "item": item} for item in items],
        "edges": [
            {"source": source, "target": target, "directed": directed, **edge}
            for (source, target, directed), edge in edges.items()
        ],
    }


def link_table(links: pd.DataFrame) -> Block:
    rows = [
        row(
            _story(link),
            link["lag"],
            link["both"],
            p_text(link["p_value"]),
            p_text(link["q_value"]),
        )
        for link in links.head(_MOST_ROWS).to_dict("records")
    ]
    title = f"The {_MOST_ROWS} strongest" if len(links) > _MOST_ROWS else "Volatility jumps"
    return table([title, "Lag", "Times", "p", "Adjusted p"], rows)


def _story(link: dict[str, Any]) -> str:
    source, target = (
        f"{cell_text(link[end])} {_ARROWS[link[f'{end}_jump']]}" for end in ("source", "target")
    )
    return f"{source} {'then' if link['lag'] else 'with'} {target}"
