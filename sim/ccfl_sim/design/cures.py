"""What to change when a closed-loop run falls short."""

from collections.abc import Iterator

from ..rig.symptoms import purer_current
from ..scenario.results import Verdict
from ..stress.search import Search
from ..stress.trials import KINDS, Kind
from .draft import Draft, Lessons

_LIMIT_UP = {"c_divider": 1.2, "r_ctfb_top": 1.12, "r_vfb_bottom": 0.89}
_LESS_ISEC = {"c_isec": 1.2, "r_isec": 0.85, "c_parallel": 0.8}
_MORE_DRIVE = {"r_rate": 1.2, "turns": 1.1}
_PURER = {"c_parallel": 1.2, "c_series": 0.7, "c_tank": 1.5, "l_buck": 1.5}
_STEADIER = {"r_del": 0.0, "c_parallel": 1.2, "c_tank": 1.5, "clock": 2.0}
"""Pulses are whole clock cycles, so peaks vary: less so in a larger tank, or at a faster clock."""
_FASTER = {"c_series": 0.7, "l_primary": 0.8, "turns": 1.1}
_IN_THE_CORE = ("r_del", "clock")
CURES: dict[str, tuple[str, dict[str, float]]] = {
    "overcurrent": ("a healthy lamp tripped ISEC", _LESS_ISEC),
    "strike_limit": ("the lamp did not strike", _LIMIT_UP),
    "running_limit": ("the voltage limit held the lamp back", _LIMIT_UP),
    "strike_gain": ("the lamp did not strike", _MORE_DRIVE),
    "strike_time": ("the lamp did not strike in a dim burst", _MORE_DRIVE),
    "dropout": ("the lowest supply fell short", _MORE_DRIVE),
    "sweep": ("the sweep did not find the current", _MORE_DRIVE),
    "magnetising": ("the tank fell toward its magnetising resonance", {"c_series": 0.7}),
    "crossings": ("zero crossings were lost", {"r_ds": 1.5} | _MORE_DRIVE),
    "current_limit": ("the current limit ended the pulses", {"r_cs": 0.7, "r_ds": 0.7}),
    "max_on_time": ("pulses were cut short", {"max_on_time": 1.23, "turns": 1.1}),
    "slow": ("it switched too slowly", {"l_primary": 0.7, "c_series": 0.7, "c_parallel": 1.2}),
    "fast": ("it switched too fast", {"l_primary": 1.4, "c_parallel": 1.2, "c_series": 1.4}),
    "lamp_amps": ("the current fell short", _MORE_DRIVE),
    "lamp_mean_amps": ("dim bursts were too weak", _LIMIT_UP | _MORE_DRIVE),
    "crest_factor": ("the current was too peaky", {"r_del": 0.0, "c_series": 0.7} | _PURER),
    "peaks": ("the crest factor was too high", _STEADIER | _PURER),
    "flicker": (
        "the least light flickered",
        {"r_rate": 1.2} | _LIMIT_UP | _MORE_DRIVE | {"clock": 2.0},
    ),
    "off_time": ("the light flickered after a short off-time", _MORE_DRIVE | _LIMIT_UP),
    "oscillation": ("the loop oscillated", _LIMIT_UP | {"c_ballast": 0.8}),
    "saturation": ("the core saturated", _FASTER),
    "peak_volt_seconds": ("the core saturated", _FASTER),
    "supply": ("the supply sagged", _MORE_DRIVE),
    "early_latch": ("it latched before the strike", {"c_tflt": 1.5, "r_ds": 1.5} | _MORE_DRIVE),
    "tflt": ("the fault timer ran", _LIMIT_UP | _MORE_DRIVE),
    "secondary_peak_volts": ("an open lamp overshot", {"c_tank": 1.5, "c_parallel": 1.2}),
}
"""For each finding's cause or missed expectation: the reason, and factors to try in turn."""
MOST_RAISED = 1.5
"""The voltage limit is a protection, so no cure takes it further from its formula."""
FAULT_MARGIN = 1.06


def cures(
    d: Draft, causes: list[str], missed: list[Verdict], steps: int
) -> Iterator[tuple[str, float, str]]:
    """A value's name, a factor for it, and why."""
    for cause in (*causes, *(_cause(d, verdict) for verdict in missed)):
        why, factors = CURES.get(cause, ("", {}))
        for name, factor in factors.items():
            set_by_ul = name == "r_isec" and d.has("c_isec")
            moved = d.lessons.factor(name) * factor**steps
            too_high = name in _LIMIT_UP and max(moved, 1 / moved) > MOST_RAISED
            is_there = name in d.entries or name in _IN_THE_CORE and d.has(name)
            if is_there and not set_by_ul and not too_high:
                yield name, factor**steps, why


def steadied(d: Draft) -> Lessons:
    """The cures for a crest factor that cost no component."""
    lessons = d.lessons
    for name in filter(d.has, _IN_THE_CORE):
        if name not in lessons.factors:
            lessons = lessons.with_factor(name, _STEADIER[name], CURES["peaks"][0])
    return lessons


def advice_for(d: Draft, missed: list[Verdict]) -> str:
    """For the user, once the cures that are ours to try have failed."""
    names = {verdict.name for verdict in missed}
    if "crest_factor" in names and "lamp_amps" not in names:
        return f"{purer_current(d.part.features.stage)}; or allow more with --crest-factor."
    if any(d.strike_waits) and any(v.name.startswith("lamp") and not v.value for v in missed):
        return "The lamp is slow to strike: a higher limit keeps more peaks above its voltage."
    return ""


def _harm(search: Search, kind: Kind) -> float:
    """Over 1 if it is too near its bound. A longer search finds more, above all in a fault."""
    margin = 1 if kind.bound == KINDS[0].bound else FAULT_MARGIN
    return margin * max(search.harm(run) for run in search.runs if run.kind is kind)


def excess(search: Search) -> float:
    """By how much, in all, its worst cases are too near their bounds."""
    return sum(max(_harm(search, kind) - 1, 0) for kind in KINDS)


def overshoot_cures(d: Draft, search: Search) -> Iterator[tuple[str, float, str]]:
    """For the search's worst kind. Those that lower the peak come before a higher limit."""
    kind = max(KINDS, key=lambda each: _harm(search, each))
    if _harm(search, kind) <= 1:
        return
    factors = {"v_limit": 0.8} if kind.bounds_primary else {"c_tank": 1.5, "c_parallel": 1.5}
    once = {
        name: factor
        for name, factor in factors.items()
        if name == "v_limit" or name not in d.lessons.factors
    }
    for name, factor in [*once.items(), *_LIMIT_UP.items(), *factors.items()]:
        if name in d.entries:
            yield name, factor, f"it overshot when {kind.doc}"


def _cause(d: Draft, verdict: Verdict) -> str:
    if verdict.name == "crest_factor":
        return "peaks"
    if verdict.name == "lamp2_amps":
        return "lamp_amps"
    if verdict.name != "switching_hz":
        return verdict.name
    return "fast" if (verdict.value or 0) > d.switching[1] else "slow"
