"""The live refit's controls, and the arguments of `tv.fit` that they stand for."""

import math
from collections.abc import Callable
from typing import Any

import ipywidgets

from tvent_pp.core.limits import MAX_ORDER
from tvent_pp.estimation.code_length import TYPICAL_SWITCHES, switch_price
from tvent_pp.estimation.search import DEFAULT_STARTS

from .view import set_visible, toolbar

_FORMS = {
    "Default penalty": "bic",
    "Switch penalty": "switch_cost",
    "Switch budget": "max_switches",
    "Exact number of switches": "n_breaks",
    "Paper's σ": "sigma",
}
_L1_RATES = (0.0, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
_SIGMAS = tuple(float(f"{digit}e{power}") for power in range(-4, 1) for digit in (1, 2, 3, 5, 7))
_DEFAULTS = {"order": 6, "l1_rate": 0.0, "min_length": 1, "n_starts": DEFAULT_STARTS}
_SEARCH_SIZE = 100_000  # values × starts, past which a long series gets fewer starts


def starts_for(n_obs: int) -> int:
    return min(max(_SEARCH_SIZE // n_obs, 1), DEFAULT_STARTS)


class LiveControls:
    """Calls `on_change` once per move, though one control may move another."""

    def __init__(self, n_obs: int, on_change: Callable[[], None], n_selected: int) -> None:
        """`n_selected` is the selected fit's number of regimes."""
        # On the slider's grid, or the browser would move it there as if the user had.
        self._default_price, self._on_change = (
            round(switch_price(n_obs, TYPICAL_SWITCHES, 2), 1),
            on_change,
        )
        self._n_starts, self._n_selected = starts_for(n_obs), n_selected
        self._is_adjusting = False
        self.selected = ipywidgets.Checkbox(
            True, description="Selected fit", indent=False, tooltip="The one that tv.select chooses"
        )
        self.n_regimes = ipywidgets.IntSlider(
            n_selected, 1, max(8, n_selected + 2), description="Regimes"
        )
        self.order = ipywidgets.IntSlider(
            6, 1, MAX_ORDER, description="Order", tooltip="Coefficients per density; 2 is Gaussian"
        )
        self.auto_order = ipywidgets.Checkbox(
            True,
            description="Order by evidence",
            indent=False,
            tooltip="2, 4 or 6 for each regime",
        )
        self.l1_rate = ipywidgets.SelectionSlider(
            options=[(f"{rate:g}" if rate else "off", rate) for rate in _L1_RATES],
            description="l1 strength",
            tooltip="The rate of a Laplace prior, which removes coefficients",
        )
        self.persistence = ipywidgets.Dropdown(options=_FORMS, description="Persistence")
        self.switch_cost = ipywidgets.FloatSlider(
            self._default_price,
            min=0,
            max=30,
            step=0.1,
            readout_format=".1f",
            description="Switch penalty",
            tooltip="The log-likelihood that a switch must gain; more gives longer segments",
        )
        self.max_switches = ipywidgets.IntSlider(
            18, 0, 100, description="Budget", tooltip="The most switches into or out of a regime"
        )
        self.n_breaks = ipywidgets.BoundedIntText(
            4, min=0, max=n_obs, description="Switches", tooltip="The exact number of switches"
        ).add_class("tvent-short")
        self.min_length = ipywidgets.BoundedIntText(
            1, min=1, max=n_obs, description="Shortest", tooltip="The fewest values in a segment"
        ).add_class("tvent-short")
        self.sigma = ipywidgets.SelectionSlider(
            options=[(f"{sigma:g}", sigma) for sigma in _SIGMAS],
            value=0.1,
            description="σ",
            tooltip="The joint penalty on switches and coefficients",
        )
        self._strengths = {name: getattr(self, name) for name in _FORMS.values() if name != "bic"}
        self.rows = [
            toolbar(self.n_regimes, self.order, self.auto_order, self.selected),
            toolbar(self.persistence, *self._strengths.values(), self.min_length, self.l1_rate),
        ]
        self._show_strength()
        for control in self.by_name().values():
            control.observe(self._moved, "value")

    def by_name(self) -> dict[str, Any]:
        return {name: c for name, c in vars(self).items() if isinstance(c, ipywidgets.ValueWidget)}

    def arguments(self) -> dict[str, Any]:
        """`n_regimes` and those that differ from `tv.fit`'s defaults; none if `selected`."""
        if self.selected.value:
            return {}
        chosen, form = {"n_regimes": self.n_regimes.value}, self.persistence.value
        if form in self._strengths and self.n_regimes.value > 1:
            chosen[form] = round(self._strengths[form].value, 6)
        rest = {
            "order": "auto" if self.auto_order.value else self.order.value,
            "l1_rate": self.l1_rate.value,
            "min_length": self.min_length.value,
            "n_starts": self._n_starts,
        }
        return chosen | {name: value for name, value in rest.items() if value != _DEFAULTS[name]}

    def restore(self, arguments: dict[str, Any]) -> None:
        is_selected = not arguments
        arguments = arguments or {"n_regimes": self._n_selected, "order": "auto"}
        form = next((name for name in self._strengths if name in arguments), "bic")
        values = {**_DEFAULTS, "switch_cost": self._default_price, **arguments, "persistence": form}
        values |= {"selected": is_selected, "auto_order": values["order"] == "auto"}
        values["order"] = _DEFAULTS["order"] if values["auto_order"] else values["order"]
        self._adjust({name: values[name] for name in self.by_name() if name in values})

    def _moved(self, change: Any) -> None:
        is_rounding = change["owner"] is self.switch_cost and math.isclose(
            change["old"], change["new"]
        )
        if self._is_adjusting or is_rounding:
            return
        forms = [name for name, slider in self._strengths.items() if slider is change["owner"]]
        if change["owner"] is self.selected and change["new"]:
            return self.restore({})
        values: dict[str, Any] = {"selected": False}
        if change["owner"] is self.order:
            values["auto_order"] = False
        elif forms:
            values["persistence"] = forms[0]
        elif self.persistence.value == "bic":
            values["switch_cost"] = self._default_price
        self._adjust(values)

    def _adjust(self, values: dict[str, Any]) -> None:
        self._is_adjusting = True
        try:
            for name, value in values.items():
                getattr(self, name).value = value
        finally:
            self._is_adjusting = False
        self._show_strength()
        self._on_change()

    def _show_strength(self) -> None:
        form = self.persistence.value
        for name, slider in self._strengths.items():
            set_visible(slider, name == ("switch_cost" if form == "bic" else form))
            slider.disabled = self.n_regimes.value == 1
        # Dimmed, and not disabled: a move takes the choice back from the data.
        for slider, is_idle in (
            (self.order, self.auto_order.value),
            (self.switch_cost, form == "bic"),
        ):
            (slider.add_class if is_idle else slider.remove_class)("tvent-idle")
