"""Builds seatone for Windows and for 64-bit ARM, and tries each under Wine or QEMU.

Usage: cross.py SEATONE [windows|arm], with this machine's own build to compare with. Exits 1 if a trial fails.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import trials
from systems import ARM, BUILDS, ROOT, WINDOWS

WORK = BUILDS / "cross"
DEBIAN_RUSTC = Path("/usr/bin/rustc")
# Cargo.toml leaves other crates unoptimised, which must not reach the standard library when that is built too.
STANDARD_CRATES = ["core", "alloc", "std", "compiler_builtins", "hashbrown"]
# Wine 8 lacks this library, from which Rust takes its random numbers.
RANDOM_SHIM = """#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE out, SIZE_T count) { return SystemFunction036(out, count); }
"""


def has_rustup_target(triple: str) -> bool:
    adding = ["rustup", "target", "add", triple]
    return shutil.which("rustup") is not None and subprocess.run(adding, capture_output=True).returncode == 0


def build(triple: str, environment: dict[str, str]) -> None:
    command = ["cargo", "build", "--release", "--locked", "--target", triple]
    if not has_rustup_target(triple):
        print(f"rustup cannot add {triple}, so its standard library is built from Debian's source.", flush=True)
        subprocess.run(["make", "-s", "rust-source"], cwd=ROOT, check=True)
        environment = {**environment, "RUSTC": str(DEBIAN_RUSTC), "RUSTC_BOOTSTRAP": "1"}
        command += ["-Zbuild-std=std,panic_abort,panic_unwind"]
        command += [f"--config=profile.release.package.{name}.opt-level=2" for name in STANDARD_CRATES]
    # A folder of its own, or another compiler would make this machine's build start afresh.
    environment = {**os.environ, **environment, "CARGO_TARGET_DIR": str(WORK)}
    subprocess.run(command, cwd=ROOT, env=environment, check=True)


def arm_alsa() -> Path:
    """Unpacks ALSA for arm64, without adding that architecture to this machine's packages."""
    folder = WORK / "arm64"
    libraries = folder / "usr/lib/aarch64-linux-gnu"
    if not (libraries / "libasound.so").exists():
        (folder / "lists/partial").mkdir(parents=True, exist_ok=True)
        settings = {
            "APT::Architecture": "arm64",
            "APT::Architectures": "arm64",
            "Dir::State::Lists": folder / "lists",
            "Dir::State::Status": os.devnull,
            "Dir::Cache": folder,
        }
        apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
        subprocess.run([*apt, "update"], check=True)
        subprocess.run([*apt, "download", "libasound2", "libasound2-dev"], cwd=folder, check=True)
        for package in folder.glob("*.deb"):
            subprocess.run(["dpkg-deb", "--extract", package, folder], check=True)
    return libraries


def arm() -> trials.Machine:
    libraries = arm_alsa()
    environment = {
        "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER": "aarch64-linux-gnu-gcc",
        "PKG_CONFIG_LIBDIR": str(libraries / "pkgconfig"),
        "PKG_CONFIG_SYSROOT_DIR": str(WORK / "arm64"),
    }
    build(ARM.triple, environment)
    emulator = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", "-E", f"LD_LIBRARY_PATH={libraries}"]
    return trials.Machine("ARM", [*emulator, str(ARM.program)], {})


def windows() -> trials.Machine:
    build(WINDOWS.triple, {})
    shim = ["x86_64-w64-mingw32-gcc", "-shared", "-xc", "-", "-ladvapi32", "-o", str(WORK / "bcryptprimitives.dll")]
    subprocess.run(shim, input=RANDOM_SHIM, text=True, check=True)
    environment = {"WINEPREFIX": str(WORK / "wine"), "WINEPATH": str(WORK), "WINEDEBUG": "-all"}
    return trials.Machine("Windows", ["wine", str(WINDOWS.program)], environment)


def main() -> int:
    native = trials.Machine("this machine", [str(Path(sys.argv[1]).resolve())], {})
    systems = {"windows": (WINDOWS, windows, trials.ON_WINDOWS), "arm": (ARM, arm, trials.EVERYWHERE)}
    status = 0
    for name in sys.argv[2:] or systems:
        system, machine, own_trials = systems[name]
        if trials.all_pass(machine(), native, own_trials):
            system.mark_as_tried()
        else:
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
