"""Installed away from the checkout, `ccfl sim` runs a bundled example."""

import os
import subprocess
import sys

import pytest

from .support import ROOT, need


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_is_whole(route, tmp_path):
    if route == "wheel":
        build = ["-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
        subprocess.run([sys.executable, *build], check=True)
        source = next(tmp_path.glob("*.whl"))
    else:
        need("git")
        if not (ROOT / ".git").exists():
            pytest.skip("this is not a git checkout")
        source = f"git+{ROOT.as_uri()}"
    site = tmp_path / "site"
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)

    def run(*arguments):
        env = os.environ | {"PYTHONPATH": str(site), "CCFL_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, env=env, text=True
        )

    where = "import ccfl_sim.scenario.file as f; print(f.examples()['max8722'].resolve())"
    assert run("-c", where).startswith(str(site.resolve()))
    assert "6 of 6 expectations held" in run(site / "bin/ccfl", "sim", "max8759a-dim-backlight")
    assert (site / "ccfl_sim/i2cdev/shim.c").exists()
    assert (site / "ccfl_sim/conformance/limits/smbus.toml").exists()
