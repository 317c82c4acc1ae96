"""The command line's arguments."""

import argparse
import os
import re
from typing import NoReturn

from .. import __version__

MODELS = (
    *("tv", "tv-paper", "ladder", "garch", "gjr", "gjr-skewt", "pml4", "ms-garch", "hmm"),
    *("tarch-skewt", "egarch-skewt", "aparch-skewt", "figarch-skewt", "heavy", "realized-egarch"),
)
_DEFAULT_MODELS = ("tv", "ladder", "garch", "gjr", "gjr-skewt")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tvent-pp: error: {' '.join(message.split())}. See {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    # No abbreviations: a later flag must not be able to break a script.
    parser = _Parser(
        prog="tvent-pp", description="Volatility regimes by TV-Entropy.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"tvent-pp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    analyze = command("analyze", "Find the regimes, the evidence for them, and tomorrow's risk.")
    analyze.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="prices or returns; - reads standard input (default: the S&P 500, 1999 to 2018)",
    )
    analyze.add_argument("--report", metavar="FILE.html", help="also write a self-contained page")
    analyze.add_argument(
        "--save", metavar="FILE.nc", help="also save the model, for tv.load and --model"
    )
    analyze.add_argument(
        "--model", metavar="FILE.nc", help="bring this saved model up to date, and do not refit"
    )
    analyze.add_argument(
        "--only-new", action="store_true", help="with --model, ignore revisions of earlier rows"
    )
    analyze.add_argument(
        "--all-columns", action="store_true", help="analyse every series in a file"
    )
    analyze.add_argument(
        "--on",
        action="append",
        metavar="COLUMN",
        help="regress the series on this one, and find where the slope changed; may be repeated",
    )
    analyze.add_argument(
        "--features",
        action="store_true",
        default=None,
        help="find one regime from all the columns together, or from those named by --column; "
        "prices become returns, and other columns stay as written",
    )
    analyze.add_argument(
        "--min-length", type=int, metavar="N", help="the fewest values in a segment"
    )
    analyze.add_argument("--n-breaks", type=int, metavar="N", help="the exact number of switches")
    analyze.add_argument("--verbose", action="store_true", help="also print the evidence")
    _add_series_options(analyze, jobs=None)

    backtest = command("backtest", "Fit on the first part of a series and forecast the rest.")
    backtest.add_argument("files", nargs="*", metavar="FILE", help="as for analyze")
    backtest.add_argument(
        "--split", default="0.7", help="the share to fit on, or the first date to forecast (0.7)"
    )
    backtest.add_argument(
        "--models",
        type=_model_names,
        default=_DEFAULT_MODELS,
        help=f"some of {', '.join(MODELS)} ({','.join(_DEFAULT_MODELS)})",
    )
    backtest.add_argument(
        "--mean", default="zero", choices=("zero", "constant"), help="of the baselines (zero)"
    )
    backtest.add_argument("--refit-every", type=int, metavar="N", help="refit after each N steps")
    backtest.add_argument("--window", type=int, metavar="N", help="refit on the last N values only")
    _add_series_options(backtest, jobs=1)

    reproduce = command("reproduce", "Write the paper's tables and figures beside its own values.")
    reproduce.add_argument("folder", metavar="DIR", help="the authors' data: <INDEX>/x.mat")
    reproduce.add_argument("--out", required=True, help="the folder to write")
    reproduce.add_argument("--quick", action="store_true", help="a coarse grid and few simulations")
    _add_run_options(reproduce, jobs=-1)
    return parser


def _add_series_options(parser: argparse.ArgumentParser, jobs: int | None) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.add_argument("--out", help="export CSV files into this folder, or beside this NAME.csv")
    parser.add_argument(
        "--levels",
        type=_levels,
        default=(0.05, 0.01),
        help="VaR levels; 0.99 is an upper tail (0.05,0.01)",
    )
    parser.add_argument(
        "--order", type=_order, default="auto", help="coefficients per regime, or auto (auto)"
    )
    parser.add_argument(
        "--weights",
        type=_weights,
        metavar="A=0.6,B=0.4",
        help="hold the series as one portfolio: with these weights, with equal, or with those of a "
        "holdings FILE",
    )
    parser.add_argument(
        "--horizon", type=_horizon, metavar="N", help="give the risk of the sum of N steps (1)"
    )
    parser.add_argument(
        "--common-dates",
        action="store_true",
        help="with --weights or --on, keep the dates that all series have, and add up the rest",
    )
    _add_run_options(parser, jobs)
    reading = parser.add_argument_group("reading a file")
    reading.add_argument(
        "--column", action="append", help="a header, symbol or ticker; may be repeated"
    )
    reading.add_argument(
        "--kind",
        default="auto",
        choices=("auto", "prices", "returns", "differences"),
        help="what the column holds; differences is for rates and spreads",
    )
    reading.add_argument(
        "--repair", action="store_true", help="correct splits, bad ticks and missing-value codes"
    )
    reading.add_argument(
        "--drop",
        action="append",
        metavar="DATE",
        help="leave out this date's return; may be repeated",
    )
    reading.add_argument(
        "--symbol-column", action="append", help="names the series in a long table; may be repeated"
    )
    reading.add_argument(
        "--no-range", action="store_true", help="do not use the file's High and Low columns"
    )
    reading.add_argument("--sheet", help="of an Excel workbook")
    reading.add_argument(
        "--header-row", type=int, metavar="N", help="the row of column names, counted from 1"
    )
    reading.add_argument("--skip-rows", type=int, metavar="N", help="leave out the first N rows")
    reading.add_argument("--date-column")
    reading.add_argument("--date-format", metavar="FORMAT", help="such as %%d.%%m.%%Y")
    reading.add_argument("--date-order", choices=("dmy", "mdy", "ymd"))
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    reading.add_argument("--encoding", help="such as cp1252")
    reading.add_argument(
        "--duplicates",
        default="error",
        choices=("error", "first", "last"),
        help="which row to keep when a date repeats",
    )


def _add_run_options(parser: argparse.ArgumentParser, jobs: int | None) -> None:
    parser.add_argument("--seed", type=int, default=0, help="the random seed (0)")
    usual = jobs or "as many as the series repay"
    parser.add_argument(
        "--jobs", type=int, default=jobs, help=f"workers; -1 is all cores ({usual})"
    )


def _order(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give auto or a whole number, not {text!r}") from None


def _levels(text: str) -> tuple[float, ...]:
    try:
        levels = tuple(dict.fromkeys(map(float, text.split(","))))
    except ValueError:
        levels = ()
    if not levels or not all(0 < level < 1 for level in levels):
        raise argparse.ArgumentTypeError(f"give tail probabilities such as 0.05,0.01, not {text!r}")
    return levels


def _horizon(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"give a number of steps, such as 10, not {text!r}")
    return int(text)


def _weights(text: str) -> dict[str, float] | str:
    """Empty for equal weights, or a file's name. A name may hold "=" or ",", as EURUSD=X does."""
    if text.strip().lower() == "equal":
        return {}
    if os.path.exists(text):
        return text
    weights, rest = {}, text
    while found := re.match(r"(.+?)=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)(%?)\s*(,|$)", rest):
        if (name := found[1].strip()) in weights:
            raise argparse.ArgumentTypeError(f"{name!r} is named twice")
        weights[name], rest = float(found[2]) / (100 if found[3] else 1), rest[found.end() :]
    if rest.strip() or not any(weights.values()):
        raise argparse.ArgumentTypeError(
            f"give equal, a file that exists, or such as SPY=0.6,TLT=0.4, not {text!r}"
        )
    return weights


def _model_names(text: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    if unknown := [name for name in names if name not in MODELS]:
        raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(MODELS)}")
    return names
