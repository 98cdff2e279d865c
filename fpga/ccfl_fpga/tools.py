"""Run the YoWASP tools, and read what nextpnr reports."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from ccfl import InputError

from .boards import MISSING_TOOLS

REPORT = "report.json"
NEXTPNR_OPTIONS = f"--report {REPORT} --timing-allow-fail"
_CELL_KINDS = ("ICESTORM_LC", "TRELLIS_COMB")


class BuildFailed(Exception):
    """The design does not fit, misses timing, or could not be loaded."""


@dataclass(frozen=True)
class Fit:
    cells: int
    cells_available: int
    max_hertz: float


def tool(name: str) -> str:
    """The `yowasp-` build of a tool, from this Python's own scripts or else from PATH."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if found := shutil.which(f"yowasp-{name}", path=path):
        return found
    raise InputError(MISSING_TOOLS)


def run(command: list[str], folder: Path, env: dict[str, str] | None = None) -> None:
    """YoWASP tools see only the folder that they run in, so their paths must be relative."""
    result = subprocess.run(
        command, cwd=folder, env=os.environ | (env or {}), capture_output=True, text=True
    )
    if result.returncode == 0:
        return
    logs = result.stderr + "".join(log.read_text() for log in folder.glob("*.tim"))
    for kind, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", logs):
        if int(used) > int(available):
            what = "logic cells" if kind in _CELL_KINDS else kind
            raise BuildFailed(f"the design does not fit: it needs {used} {what}, of {available}")
    errors = re.findall(r"ERROR: (.*)", logs) or logs.strip().splitlines()[-1:] or ["no message"]
    raise BuildFailed(f"the tools failed: {errors[0]}; their logs are in {folder}")


def read_fit(folder: Path) -> Fit:
    report = json.loads((folder / REPORT).read_text())
    cells = next(report["utilization"][k] for k in _CELL_KINDS if k in report["utilization"])
    megahertz = min(clock["achieved"] for clock in report["fmax"].values())
    return Fit(cells["used"], cells["available"], round(megahertz * 1e6, -4))
