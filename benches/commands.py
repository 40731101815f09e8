"""Times whole commands side by side, and prints the tables of docs/speed.md.

Usage: commands.py SEATONE. The files, about 1.5 GB, go in /dev/shm, or in $BENCH_DIR.
Exits 1 if a target is missed.
"""

import cmath
import json
import math
import os
import random
import shlex
import subprocess
import sys
import tempfile
import wave
from pathlib import Path
from statistics import median

HOUR = 3600.0
ALARM = "twelve-dash --series 60"
LONG_TONES = "two-tone --duration 3600 --allow-noncompliant"
NAVTEX = "navtex --text-file text.txt"
MOST_MIB = 32
SDR_RATE = 2_400_000
MOST_SDR_MIB = 64
# Pass, fail and inconclusive all mean that the job was done.
VERDICTS = (0, 1, 3)


def times(*commands: str, rounds: int = 15, writes: bool = False) -> list[float]:
    """The median seconds of each command. They take turns, so that a change in the machine's load touches all alike."""
    options = ["--prepare", "rm -f out.wav"] if writes else []
    options += ["-N", "-i", "--runs", "1", "--export-json", "times.json"]
    seconds: list[list[float]] = [[] for _ in commands]
    for _ in range(rounds):
        subprocess.run(["hyperfine", *options, *commands], check=True, capture_output=True)
        for own, result in zip(seconds, json.loads(Path("times.json").read_text())["results"]):
            if result["exit_codes"][0] not in VERDICTS:
                sys.exit(f"`{result['command']}` did not run")
            own.append(result["mean"])
    return [median(own) for own in seconds]


def cost(command: str) -> tuple[float, float]:
    """Seconds, and peak memory in MiB, of one run."""
    timed = ["/usr/bin/time", "-o", "cost.txt", "-f", "%e %M", *shlex.split(command)]
    if subprocess.run(timed, capture_output=True).returncode not in VERDICTS:
        sys.exit(f"`{command}` did not run")
    seconds, kib = Path("cost.txt").read_text().split()[-2:]
    return float(seconds), float(kib) / 1024


def render(arguments: str, name: str) -> str:
    return f"seatone render {arguments} -o {name} --force"


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def write_log() -> None:
    """Sixty recordings of a minute, each an alarm with noise of its own around it; and all of them as one file."""
    Path("minutes").mkdir()
    with wave.open("log.wav", "wb") as log:
        log.setparams((1, 2, 48000, 0, "NONE", ""))
        for minute in range(60):
            name = f"minutes/{minute:02}.wav"
            cost(render(f"two-tone --duration 45 --pad 7.5 --snr 20 --seed {minute} --no-verify", name))
            with wave.open(name) as own:
                log.writeframes(own.readframes(own.getnframes()))


def against_others() -> bool:
    write_log()
    stats, unasked, named, decoded = times(
        "sox log.wav -n stats",
        "seatone verify log.wav",
        "seatone verify --profile two-tone minutes",
        "seatone decode log.wav",
        rounds=9,
    )
    cost(render(f"{ALARM} --no-verify", "out.wav"))
    size = Path("out.wav").stat().st_size
    plain, bare, checked, sox = times(
        f"dd if=/dev/zero of=out.wav bs=1M count={size} iflag=count_bytes",
        render(f"{ALARM} --no-verify", "out.wav"),
        render(ALARM, "out.wav"),
        "sox -n -r 48000 -b 16 -D out.wav synth 4 sine 800 pad 0 1 repeat 719",
        writes=True,
    )
    jobs = [
        ("`verify`, unasked, on the log", unasked, f"`sox stats`, {stats:.2f} s", stats, 1),
        ("`verify -p two-tone` on its sixty files", named, "the same", stats, 0.7),
        ("`decode` on the log", decoded, "500 times real time", HOUR / 500, 1),
        (f"`render {ALARM}`", checked, f"SoX, {sox:.2f} s", sox, 0.8),
        ("the same with `--no-verify`", bare, f"a plain write, {plain:.2f} s", plain, 1.2),
    ]
    heading("job", "time", "compared with", "ratio", "target")
    for job, seconds, other, reference, target in jobs:
        row(job, f"{seconds:.2f} s", other, f"{seconds / reference:.2f}", f"{target} at most")
    mib = cost("seatone verify log.wav")[1]
    print(f"\nThe log takes {mib:.0f} MiB.")
    return mib <= MOST_MIB and all(seconds <= target * reference for _, seconds, _, reference, target in jobs)


def other_signals() -> bool:
    # At 100 Bd a character takes 0.14 s, so this is an hour of text.
    Path("text.txt").write_text("GALE WARNING FOR THE NORTHERN TEST AREA AND ITS APPROACHES\n" * 426)
    heading("an hour of", "`render --no-verify`", "`verify --profile`", "`verify`", "`decode`")
    are_met: list[bool] = []
    for signal in (LONG_TONES, NAVTEX):
        profile = signal.split()[0]
        for state, noise in (("clean", ""), ("at 15 dB SNR", "--snr 15")):
            reads = (f"verify --profile {profile}", "verify", "decode")
            made = render(f"{signal} {noise} --no-verify", "out.wav")
            costs = [cost(made), *(cost(f"seatone {read} out.wav") for read in reads)]
            row(f"{profile}, {state}", *(f"{seconds:.1f} s, {mib:.0f} MiB" for seconds, mib in costs))
            are_met += [seconds <= HOUR / 500 and mib <= MOST_MIB for seconds, mib in costs]
    return all(are_met)


def by_length() -> bool:
    def jobs(hours: int) -> list[tuple[float, float]]:
        made = render(f"twelve-dash --series {60 * hours} --rate 8k", "out.wav")
        reads = ("verify --profile twelve-dash", "verify", "decode")
        return [cost(made), *(cost(f"seatone {read} out.wav") for read in reads)]

    heading("at 8 kHz", "`render`", "`verify --profile`", "`verify`", "`decode`")
    most = 0.0
    for hours in (1, 10):
        costs = jobs(hours)
        row(f"{hours} h", *(f"{seconds:.1f} s, {mib:.0f} MiB" for seconds, mib in costs))
        most = max(most, *(mib for _, mib in costs))
    return most <= MOST_MIB


def sdr_second(is_keyed: bool) -> bytes:
    """One second of cu8: noise and a DC spike, and perhaps an A2 carrier 300 kHz above the centre."""
    noise = random.Random(1)

    def sample(n: int) -> complex:
        carrier = (1 + 0.85 * math.sin(math.tau * 800 * n / SDR_RATE)) * cmath.exp(1j * math.tau * n / 8)
        return 40 * is_keyed * carrier + complex(noise.gauss(129, 3), noise.gauss(127, 3))

    return bytes(round(part) for z in map(sample, range(SDR_RATE)) for part in (z.real, z.imag))


def wide_band() -> bool:
    space, dash = sdr_second(False), sdr_second(True) * 4
    Path("wide.cu8").write_bytes(space + (dash + space) * 12)
    seconds, mib = cost(f"seatone verify wide.cu8 --rate {SDR_RATE} --centre-frequency 200kHz")
    heading("`verify` of", "time", "real time over that", "memory", "target")
    row("61 s of cu8 at 2.4 MS/s", f"{seconds:.1f} s", f"{61 / seconds:.0f}", f"{mib:.0f} MiB", "5 at least, in 64 MiB")
    Path("wide.cu8").unlink()
    return 61 / seconds >= 5 and mib <= MOST_SDR_MIB


def main() -> int:
    os.environ["PATH"] = f"{Path(sys.argv[1]).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory(dir=os.environ.get("BENCH_DIR", "/dev/shm")) as folder:
        os.chdir(folder)
        are_met = [against_others(), other_signals(), by_length(), wide_band()]
    print("\nEvery target is met." if all(are_met) else "\nA target is missed.")
    return 0 if all(are_met) else 1


if __name__ == "__main__":
    sys.exit(main())
