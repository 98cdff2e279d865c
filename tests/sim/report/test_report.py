"""What a report keeps of a run, and what a browser shows of it."""

import json
from itertools import groupby

import numpy as np
import pytest
from pytest import approx

from ccfl.units import parse, render
from ccfl_sim.engine.tape import Stretch
from ccfl_sim.report import envelope, moments
from ccfl_sim.report.recorder import Recorder
from tests.support import MAIN_PARTS, lab, need, quick_for
from tests.support.cli import ccfl
from tools.browser import chromium, opened


def recorded(rig, play):
    """The recorder, and every cycle to compare it with."""
    recorder, stretches = Recorder(rig, None), []
    with rig.engine.taping(lambda stretch: (recorder.add(stretch), stretches.append(stretch))):
        play()
    return recorder, Stretch.joined(stretches)


@pytest.mark.parametrize("bins", [4096, 64, 4])
def test_the_envelope_is_bounded_and_loses_no_peak(bins, monkeypatch):
    monkeypatch.setattr(envelope, "BINS", bins)
    rig = lab("max8722").powered(cntl=1)
    recorder, whole = recorded(rig, lambda: rig.wait(0.0317))
    size = recorder.envelope.bin
    for name in ("secondary_volts", "lamp_amps", "comp", "gh1"):
        slot = rig.engine.slots.get(name)
        values = slot.extract(whole["pins"]) if slot else whole[name]
        pieces = np.split(values, range(size, len(values), size))
        low, high = recorder.envelope[name]
        assert len(low) <= bins and high.max() > 0
        assert list(zip(low, high, strict=True)) == [(p.min(), p.max()) for p in pieces]


def test_the_plotted_duty_has_no_spikes():
    rig = lab("max8759a").powered()

    def play():
        rig.wait(0.002)
        for command, value, seconds in ((1, 0x05, 0.03), (0, 0x3F, 0.06), (1, 0x04, 0.03)):
            rig.write(command, value)
            rig.wait(seconds)

    for side in recorded(rig, play)[0].envelope["duty"]:
        assert [level for level, _ in groupby(np.round(100 * side))] == [0, 100, 25, 0]


@pytest.mark.parametrize("part", quick_for(MAIN_PARTS, "max8722"))
def test_the_moments_are_kept_on_every_cycle(part):
    rig = lab(part, **{"c_tflt": "10n"} if part in ("max8759a", "max8722", "max8785a") else {})
    rig = rig.powered()

    def play():
        rig.enable()
        rig.dim(0.5)
        rig.wait(0.06)
        rig.set(lamp="open")
        rig.wait(0.12)

    recorder, whole = recorded(rig, play)
    kept, slots = recorder.moments.finish(), rig.engine.slots
    fault = slots["fault"].extract(whole["pins"])
    instants = {"Strike": whole["lamp_amps"] != 0, "Largest peak": abs(whole["secondary_volts"])}
    instants |= {"Fault 1": fault} if "tflt" in slots else {}
    for name, signal in instants.items():
        assert kept[name].kept.first < whole.first + signal.argmax() == kept[name].instant
    burst = slots["dpwm"].extract(kept["DPWM burst"].kept["pins"])
    assert [level for level, _ in groupby(burst)] == [0, 1, 0]
    assert slots["dpwm"].extract(kept["Running"].kept["pins"]).all()
    for moment in kept.values():
        truth = whole.between(moment.first, moment.end)
        assert all(np.array_equal(moment.kept[name], truth[name]) for name in truth.columns)


def test_each_fault_is_kept_up_to_a_limit(monkeypatch):
    monkeypatch.setattr(moments, "MOST_FAULTS", 3)
    rig = lab("max8722", c_tflt="10n").powered(lamp="short")

    def play():
        for _ in range(5):
            rig.enable()
            rig.until("fault", 1, 0.1)
            rig.enable(False)
            rig.wait(2e-3)

    watcher = recorded(rig, play)[0].moments
    assert watcher.faults == 5
    assert [name for name in watcher.finish() if "Fault" in name] == [f"Fault {n}" for n in "123"]


@pytest.fixture(scope="module")
def browser():
    with chromium(need("chromium")) as browser:
        yield browser


def sim(scenario, folder):
    return json.loads(ccfl("sim", scenario, "--out", folder, "--json").stdout)


def view(page):
    return [float(page.get_attribute("#scope", f"data-{end}")) for end in ("from", "to")]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def peak(page, signal):
    return page.inner_text(f"#{signal} .peak").removeprefix("peak ")


def test_the_main_example_in_a_browser(browser, tmp_path):
    results, report = sim("max8759a", tmp_path), tmp_path / "report.html"
    assert report.stat().st_size < 8e6
    measured = [step["measurement"] for step in results["steps"] if step["measurement"]]
    largest = render(max(m["secondary_peak_volts"] for m in measured), "V")
    (fault,) = (m["fault_time"] for m in measured if m["fault_time"])

    with opened(browser, report) as page:
        assert page.get_by_role("cell", name=largest, exact=True).count()
        assert peak(page, "secondary_volts") == largest
        press(page, "Largest peak")
        while np.ptp(view(page)) > 1.1e-6:
            assert peak(page, "secondary_volts") == largest
            press(page, "Zoom in")
        box = page.locator(".plots").bounding_box()
        page.mouse.move(x := box["x"] + 58 + (box["width"] - 58) / 2 + 9, y := box["y"] + 200)
        assert page.inner_text("#secondary_volts .value").lstrip("-") == largest
        assert "GH1\xa00," in page.inner_text(".status")

        before = view(page)
        page.mouse.wheel(0, 1500)
        page.wait_for_function("scope.dataset.to - scope.dataset.from > 1e-4")
        wide = view(page)
        assert (
            wide[0] < before[0] < before[1] < wide[1] and peak(page, "secondary_volts") == largest
        )
        page.mouse.down()
        page.mouse.move(x - 100, y)
        page.mouse.up()
        assert view(page)[0] > wide[0] and np.ptp(view(page)) == approx(np.ptp(wide))

        press(page, "Supply step")  # The line transient falls in an on-time, and is ridden through.
        assert peak(page, "vbatt") == "20 V" and 8e-3 < parse(peak(page, "lamp_amps"), "A") < 11e-3
        page.get_by_role("cell", name="Dim to the floor").click()
        assert view(page) == approx([results["steps"][3][end] for end in ("start", "end")])
        page.get_by_role("cell", name="write ALS_LOW").click()
        (sent,) = (t["time"] for t in results["transfers"] if "write ALS_LOW" in t["meaning"])
        assert view(page)[0] < sent < view(page)[1] < sent + 1e-3
        assert page.locator(".finding").count() == page.locator("h2 ~ .cleared").count() == 1
        page.click(".cleared")
        assert np.mean(view(page)) == approx(fault)

    with opened(browser, report, width=360, has_touch=True, is_mobile=True) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        heights = page.locator("td:not(.long)").evaluate_all(
            "cells => cells.map(cell => { const range = new Range(); "
            "range.selectNodeContents(cell); return range.getBoundingClientRect().height; })"
        )
        assert max(heights) < 25  # No unit has wrapped.
        page.locator(".plots").tap(position={"x": 100, "y": 200})
        assert page.inner_text("#vbatt .value") == "12 V"


@pytest.mark.parametrize("step", ["", 'run = "1us"', 'set = { lamp2 = "ok" }\nrun = "1ms"'])
def test_a_run_in_which_nothing_happens(step, browser, tmp_path):
    (tmp_path / "s.toml").write_text(f'part = "max8759a"\n[[step]]\n{step}\n')
    assert sim(tmp_path / "s.toml", tmp_path)["passed"]
    if step:
        with opened(browser, tmp_path / "report.html") as page:
            assert peak(page, "lamp2_amps" if "lamp2" in step else "lamp_amps") == "0 A"


@pytest.mark.long
@pytest.mark.exhaustive
def test_a_minutes_report_is_at_most_twice_the_main_examples(tmp_path):
    steps = 'write = { 0 = 127, 1 = 5 }\nrun = 20\n[[step]]\nset = { lamp = "open" }\n'
    (tmp_path / "s.toml").write_text(f'part = "max8759a"\n[[step]]\n{steps}run = 40\n')
    sizes = []
    for scenario in ("max8759a", tmp_path / "s.toml"):
        sim(scenario, tmp_path)
        sizes.append((tmp_path / "report.html").stat().st_size)
    assert sizes[1] <= 2 * sizes[0]
