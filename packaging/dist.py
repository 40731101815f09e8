"""Packs seatone for people who have no Rust, into out/dist.

Usage: dist.py SEATONE. The builds for ARM and Windows go in too, if `make cross` has tried them as they are now.
"""

import gzip
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from systems import ARM, ROOT, WINDOWS, sha256

OUT = ROOT / "out/dist"
PACKAGE = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]
STEM = f"seatone-{PACKAGE['version']}"
DEBIAN_NAMES = {"x86_64": "amd64", "aarch64": "arm64", "armv7l": "armhf"}


def add_manual(folder: Path) -> None:
    shutil.copytree(ROOT / "docs", folder / "docs")
    shutil.copy(ROOT / "README.md", folder)
    shutil.copy(ROOT / "LICENSE", folder)


def lay_out(prefix: Path, program: Path, native: Path) -> None:
    """As under /usr/local. Man pages and completions are the same for every CPU."""
    (prefix / "bin").mkdir(parents=True)
    shutil.copy(program, prefix / "bin/seatone")
    subprocess.run([native, "manual", prefix / "share"], check=True)
    add_manual(prefix / "share/doc/seatone")
    # Whatever the umask is.
    subprocess.run(["chmod", "-R", "u=rwX,go=rX", prefix], check=True)


def tarball(program: Path, native: Path, cpu: str, scratch: Path) -> None:
    name = f"{STEM}-linux-{cpu}"
    lay_out(scratch / name, program, native)
    subprocess.run(["tar", "--owner=0", "--group=0", "-czf", OUT / f"{name}.tar.gz", "-C", scratch, name], check=True)


def oldest_glibc(program: Path) -> str:
    needed = subprocess.run(["readelf", "--version-info", program], check=True, capture_output=True, text=True).stdout
    return max(re.findall(r"Name: GLIBC_([\d.]+) +Flags: none", needed), key=lambda own: list(map(int, own.split("."))))


def deb(program: Path, native: Path, cpu: str, scratch: Path) -> None:
    root, architecture = scratch / f"deb-{cpu}", DEBIAN_NAMES.get(cpu, cpu)
    lay_out(root / "usr", program, native)
    share = root / "usr/share"
    # Debian's names and places.
    (share / "doc/seatone/LICENSE").rename(share / "doc/seatone/copyright")
    (share / "zsh/site-functions").rename(share / "zsh/vendor-completions")
    for page in list(share.glob("man/man1/*.1")):
        page.with_suffix(".1.gz").write_bytes(gzip.compress(page.read_bytes(), mtime=0))
        page.unlink()
    fields = {
        "Package": "seatone",
        "Version": PACKAGE["version"],
        "Architecture": architecture,
        "Maintainer": "The seatone project",
        "Installed-Size": sum(own.stat().st_size for own in root.rglob("*")) // 1024,
        "Depends": f"libc6 (>= {oldest_glibc(program)}), libgcc-s1, libasound2 | libasound2t64",
        "Suggests": "libhamlib-utils",
        "Section": "hamradio",
        "Priority": "optional",
        "Description": f"{PACKAGE['description']}\n seatone is not FCC-certified equipment.",
    }
    (root / "DEBIAN").mkdir()
    (root / "DEBIAN/control").write_text("".join(f"{name}: {value}\n" for name, value in fields.items()))
    subprocess.run(["chmod", "-R", "u=rwX,go=rX", root], check=True)
    package = OUT / f"seatone_{PACKAGE['version']}_{architecture}.deb"
    subprocess.run(["dpkg-deb", "--root-owner-group", "--build", root, package], check=True, stdout=subprocess.DEVNULL)


def windows_zip(scratch: Path) -> None:
    name = f"{STEM}-windows-x86_64"
    add_manual(scratch / name)
    shutil.copy(WINDOWS.program, scratch / name)
    shutil.make_archive(str(OUT / name), "zip", scratch, name)


def main() -> None:
    native = Path(sys.argv[1]).resolve()
    shutil.rmtree(OUT, ignore_errors=True)
    OUT.mkdir(parents=True)
    cpu = subprocess.run(["uname", "-m"], check=True, capture_output=True, text=True).stdout.strip()
    programs = {**({"aarch64": ARM.program} if ARM.is_tried() else {}), cpu: native}
    with tempfile.TemporaryDirectory() as scratch:
        for own_cpu, program in programs.items():
            tarball(program, native, own_cpu, Path(scratch))
            deb(program, native, own_cpu, Path(scratch))
        if WINDOWS.is_tried():
            windows_zip(Path(scratch))
    sums = "".join(f"{sha256(own)}  {own.name}\n" for own in sorted(OUT.iterdir()))
    (OUT / "SHA256SUMS").write_text(sums)
    print(f"In {OUT.relative_to(ROOT)}:\n{sums}", end="")
    for system in [own for own in (ARM, WINDOWS) if not own.is_tried()]:
        print(f"Nothing is packed for {system.triple}; run `make cross` first.")


if __name__ == "__main__":
    main()
