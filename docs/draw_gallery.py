"""Redraw the gallery's stored pictures: all of them, or those named, as in `... trend poisson`.

A card in gallery.md links a picture to a page, or to a section of one. The picture is the last
figure that the page's code has drawn by the end of that section.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

DOCS = Path(__file__).resolve().parent
CARD = re.compile(r"\[!\[\]\((.+?)\).*\]\(([^#)]+)#?(.*)\)")
WIDTH = 900  # pixels


def code_until(page: Path, anchor: str) -> str:
    text = ""
    for section in re.split(r"^(?=## )", page.read_text(encoding="utf-8"), flags=re.MULTILINE):
        text += section
        title = re.sub(r"[^\w -]", "", section.partition("\n")[0]).strip()
        if title.lower().replace(" ", "-") == anchor:
            break
    return "".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


def draw(code: str, picture: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec(code, {})
    figure, drawn = plt.figure(plt.get_fignums()[-1]), io.BytesIO()
    figure.savefig(drawn, dpi=WIDTH / figure.get_figwidth())
    plt.close("all")
    few_colours = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    few_colours.save(picture, optimize=True)


if __name__ == "__main__":
    plt.switch_backend("Agg")
    plt.rcParams.update(  # for the examples that draw with another library
        {
            "figure.figsize": (8, 4),
            "figure.constrained_layout.use": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
        }
    )
    cards = CARD.findall((DOCS / "gallery.md").read_text(encoding="utf-8"))
    if unknown := set(sys.argv[1:]) - {Path(picture).stem for picture, *_ in cards}:
        sys.exit(f"gallery.md has no picture named {', '.join(sorted(unknown))}.")
    for picture, page, anchor in cards:
        if not sys.argv[1:] or Path(picture).stem in sys.argv[1:]:
            draw(code_until(DOCS / page, anchor), DOCS / picture)
