"""`ccfl replay`"""

import json
import shutil
import sys
import tempfile
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ccfl.errors import InputError, shown, within
from ccfl.units import parse, render
from ccfl_sim.hosts.smbus import spelled

from .choice import choose_part
from .common import AsJson, Assignments, PartOption, assignments, progress, say

if TYPE_CHECKING:
    from ccfl_sim.hosts.replay.player import ReplayedTransfer, Summary

Channel = Annotated[str | None, typer.Option(metavar="CHANNEL", help="Default: find it.")]


def command(
    recording: Annotated[Path, typer.Argument(help="A .sr, .dsl, VCD, CSV or Saleae .bin file.")],
    part: PartOption,
    scl: Channel = None,
    sda: Channel = None,
    sample_rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="If the file does not give it.")
    ] = None,
    thresholds: Annotated[
        str | None,
        typer.Option(metavar="LOW,HIGH", help="Volts to slice analog channels at. Default: find."),
    ] = None,
    pins: Annotated[
        list[str] | None,
        typer.Option("--pin", metavar="NAME=CHANNEL", help="Play a channel into a logic input."),
    ] = None,
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Play an analyser's or oscilloscope's recording into a part, and say what it shows."""
    from ccfl_sim.hosts.replay.formats import open_recording
    from ccfl_sim.hosts.replay.player import Replay
    from ccfl_sim.hosts.replay.recording import SAMPLE_RATE
    from ccfl_sim.rig.rig import Rig, configure

    chosen = choose_part(part, values)
    core, circuit = configure(chosen.name, chosen.values)
    rate = None if sample_rate is None else SAMPLE_RATE.parse(sample_rate)
    mapping = assignments(pins, "--pin")
    with within(recording):
        opened = open_recording(recording, rate)
        if thresholds is not None and not opened.analog:
            raise InputError("has no analog channel, so --thresholds has nothing to slice")
    opened.thresholds = None if thresholds is None else _thresholds(thresholds)
    rig = Rig(core, circuit)
    # The listing waits in a file: it may be long, and a damaged recording must not leave half.
    with tempfile.TemporaryFile("w+", encoding="utf-8") as listing:
        count = 0
        with within(recording), progress("Replaying", 1) as advance:
            replay = Replay(rig, opened, scl, sda, mapping)
            for count, transfer in enumerate(replay.transfers(advance), 1):
                separator = ",\n" if as_json and count > 1 else "\n"
                listing.write(separator + (_as_json(transfer) if as_json else _as_text(transfer)))
        summary = replay.summary()
        listing.seek(0)
        if as_json:
            print(
                json.dumps({"part": core.name, **asdict(summary)})[:-1] + ', "transfers": [', end=""
            )
            shutil.copyfileobj(listing, sys.stdout)
            print("\n]}")
        else:
            channels = ", ".join(
                f"{pin.upper()} is {name!r}" for pin, name in summary.channels.items()
            )
            say(f"{recording}: {render(summary.seconds, 's')}; {channels}", "bold")
            shutil.copyfileobj(listing, sys.stdout)
            _conclude(summary, count, has_bus=core.registers is not None)


def _thresholds(text: str) -> tuple[float, float]:
    with within("--thresholds"):
        volts = [parse(word.strip(), "V") for word in text.split(",")]
        if len(volts) != 2 or volts[0] >= volts[1]:
            raise InputError(f"{shown(text)} is not a lower and a higher voltage, as in 0.8V,2.1V")
    return volts[0], volts[1]


def _as_json(transfer: "ReplayedTransfer") -> str:
    return json.dumps(vars(transfer) | {"differences": [vars(d) for d in transfer.differences]})


def _as_text(t: "ReplayedTransfer") -> str:
    lines = [f"{t.time:12.6f} s  {spelled(t.address, t.read, t.data):14}  {t.meaning}"]
    for byte, group in groupby(t.differences, lambda difference: difference.byte):
        differences = list(group)
        where = f"byte {byte}" if byte else "the address"
        if differences[0].bit == "ack":
            who = "the recorded device" if differences[0].core else "our core"
            text = f"only {who} acknowledges {where}"
        else:
            ours = t.data[byte - 1] ^ sum(1 << int(d.bit) for d in differences)
            bits = ", ".join(d.bit for d in differences)
            text = f"our core sends 0x{ours:02X} for {where} (bits {bits})"
        lines.append(f"{'':16}differs: {text}")
    return "\n".join(lines)


def _conclude(summary: "Summary", transfers: int, has_bus: bool) -> None:
    say("\n" if transfers else "")
    if has_bus:
        pulled = "pulls" if summary.core_drove_sda else "never pulls"
        differing = f"Bits that differ: {summary.different_bits}"
        say(f"Transfers: {transfers}. Our core {pulled} SDA. {differing}.")
    measured = summary.measurement
    say(
        f"Its DPWM: {render(measured.dpwm_hz, 'Hz')}, {render(measured.dpwm_duty, '%')} on average."
    )
    for pin, signal in summary.analog.items():
        figures = [
            f"{name} {render(value, unit, 3)}"
            for name, unit in (("low", "V"), ("high", "V"), ("rise", "s"), ("fall", "s"))
            if (value := getattr(signal, name)) is not None
        ]
        lower, upper = (render(volts, "V", 3) for volts in signal.thresholds)
        say(f"{pin.upper()}, sliced at {lower} and {upper}: {', '.join(figures) or 'no pulses'}.")
    for violation in summary.timing:
        say(f"Timing: {violation}.", "yellow")
    for finding in summary.findings:
        say(f"Finding: {finding}", "yellow")
