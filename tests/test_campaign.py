"""Circuits that users might build: each works, or is told why not."""

import pytest
from pytest import approx

from . import designs

SEEDS = range(11)
FLASH = 0.25
"""A burst whose light is this far from the mean."""


@pytest.mark.long
@pytest.mark.parametrize("core", range(4))
@pytest.mark.parametrize("part", designs.CORES)
def test_drawn_circuits_work_or_get_a_finding(part, core):
    explained = 0
    for seed in SEEDS:
        design = designs.draw(part, core, seed)
        trial = designs.trial(design)
        if trial.findings:
            explained += 1
            continue
        assert not trial.latching and trial.flicker < FLASH, design
        assert trial.full_amps == approx(design.amps, rel=0.1), design
    assert explained <= 3
