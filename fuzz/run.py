"""Gives each fuzz target some sound inputs to start from, and runs it under a memory cap.

Usage: run.py SECONDS [TARGET...]. Exits 1 if one finds something; the input is then in fuzz/artifacts.
"""

import io
import json
import math
import struct
import subprocess
import sys
import tarfile
import zlib
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
MOST_MIB = 512
# For one input of at most 8 kB. The instrumented verifier takes under a second.
HANG_SECONDS = 10
SAMPLES = b"".join(struct.pack("<h", round(9000 * math.sin(0.7 * n))) for n in range(96))


def chunk(name: bytes, body: bytes, order: str = "<") -> bytes:
    return name + struct.pack(f"{order}I", len(body)) + body


def layout(tag: int, channels: int, bits: int, extra: bytes = b"", order: str = "<") -> bytes:
    frame = channels * bits // 8
    return chunk(b"fmt ", struct.pack(f"{order}HHIIHH", tag, channels, 12000, 12000 * frame, frame, bits) + extra, order)


def wav() -> list[bytes]:
    data = chunk(b"data", SAMPLES)
    extensible = struct.pack("<HHI", 22, 24, 3) + bytes.fromhex("0100000000001000800000aa00389b71")
    stamps = b"".join(chunk(b"kiwi", struct.pack("<HII", 0, 7, 4_000_000 * n)) + data for n in range(7))
    bodies = [
        *(layout(tag, 1, bits) + data for tag, bits in [(1, 8), (1, 16), (3, 32), (6, 8), (7, 8), (17, 8)]),
        layout(0xFFFE, 2, 24, extensible) + chunk(b"LIST", b"INFO") + data + b"ID3 tag",
        layout(1, 2, 16) + chunk(b"auxi", bytes(32) + struct.pack("<I", 518_000) + bytes(32)) + data,
        layout(1, 2, 16) + chunk(b"auxi", b'<?xml?><Definition RadioCenterFreq="518000"/>') + b"\0" + data,
        layout(1, 2, 16) + stamps,
    ]
    sizes = chunk(b"ds64", struct.pack("<QQQI", 300, len(SAMPLES), 96, 0))
    return [
        *(chunk(b"RIFF", b"WAVE" + body) for body in bodies),
        chunk(b"RIFX", b"WAVE" + layout(1, 1, 16, order=">") + chunk(b"data", SAMPLES, ">"), ">"),
        b"RF64\xff\xff\xff\xffWAVE" + sizes + layout(1, 1, 16) + b"data\xff\xff\xff\xff" + SAMPLES,
    ]


def sigmf() -> list[bytes]:
    def meta(datatype: str, **more: int | str) -> bytes:
        fields = {"datatype": datatype, "sample_rate": 48000, **more}
        second = {"core:sample_start": 20, "core:frequency": 8364000.0, "core:header_bytes": 4}
        captures = [{"core:sample_start": 0, "core:frequency": 500000}, second]
        return json.dumps({"global": {f"core:{key}": own for key, own in fields.items()}, "captures": captures}).encode()

    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", format=tarfile.USTAR_FORMAT) as tar:
        for name, body in [("a/a.sigmf-meta", meta("cu8")), ("a/a.sigmf-data", SAMPLES)]:
            entry = tarfile.TarInfo(name)
            entry.size = len(body)
            tar.addfile(entry, io.BytesIO(body))
    pairs = [meta("ci16_le"), meta("cf32_be", num_channels=2, offset=3), meta("ru8", trailing_bytes=2, dataset="a.sigmf-data")]
    return [*(own + b"\0" + SAMPLES for own in pairs), archive.getvalue()[:3072]]


def scope() -> list[bytes]:
    def table(heading: str, row: str) -> str:
        return heading + "".join(row.format(n=n, time=2e-8 * n, volts=n // 8 % 2 / 2) + "\n" for n in range(40))

    plain = table("Model,DS0000\nRecord Length,40\n\nTIME,CH1,CH2\n", "{time:.3e},{volts},0")
    texts = [
        plain,
        table("Zeit;Kanal A\n(µs);(mV)\n\n", "{n}.02;{volts}").replace(".", ","),
        table("X,CH1,Start,Increment,\nSequence,VOLT,-1.0e-05,2.0e-08\n", "{n},{volts},"),
        table("CH1V,t0 =-1.0e-05, tInc = 2.0e-08,\n", "{volts},,"),
        table("Sample Interval,2e-8,,0,0,\n", ",,,{time:.9f},{volts},"),
        table("Sample Rate: 50MSa/s\n", "{volts}"),
        table("x-axis,1\nsecond,Volt\n", '"{time:+.2E}","{volts}"'),
    ]
    return [*(text.encode() for text in texts), plain.replace(",", "\t").encode("utf-16-le")]


def sdr() -> list[bytes]:
    header = struct.pack("<IQQII", 48000, 518_000, 0, 16, 0)
    stereo = chunk(b"RIFF", b"WAVE" + layout(1, 2, 16) + chunk(b"data", SAMPLES))
    files = {
        "a.sdriq": header + struct.pack("<I", zlib.crc32(header)) + SAMPLES,
        "g001_0.518M_250k.cu8": SAMPLES,
        "gqrx_20260101_120000_518000_250000_fc.raw": SAMPLES,
        "12-00-00_2400000SPS_518000Hz.cs16": SAMPLES,
        "HDSDR_20260101_120000Z_518kHz_RF.wav": stereo,
        "20260101T120000Z_518000_bench_iq.wav": stereo,
    }
    return [name.encode() + b"\n" + body for name, body in files.items()]


def position() -> list[bytes]:
    typed = ["48.5,-5.25", "48 30.0N 005 15.0W", "48°30'15\"N 5°15′W", "S10-59,7; E020-00,1", "50N 10W 5 8", "90S 180W"]
    return [text.encode() for text in typed]


TARGETS: dict[str, Callable[[], list[bytes]]] = {own.__name__: own for own in [wav, sigmf, scope, sdr, position]}


def survives(target: str, seconds: int) -> bool:
    corpus = HERE / "corpus" / target
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[target]()):
        (corpus / f"seed-{number}").write_bytes(seed)
    # seatone has no unsafe code, so a sanitizer would only slow it. Overflow checks stay on.
    build = ["--sanitizer", "none", "--codegen-units", "16"]
    limits = [f"-max_total_time={seconds}", f"-timeout={HANG_SECONDS}", f"-rss_limit_mb={MOST_MIB}", "-max_len=8192"]
    return subprocess.run(["cargo", "fuzz", "run", *build, target, "--", *limits], cwd=HERE).returncode == 0


if __name__ == "__main__":
    failed = [target for target in sys.argv[2:] or TARGETS if not survives(target, int(sys.argv[1]))]
    sys.exit(f"Something was found in: {', '.join(failed)}" if failed else 0)
