"""The other systems that seatone is built for, and where their programs lie."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILDS = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@dataclass(frozen=True)
class System:
    triple: str
    name: str

    @property
    def program(self) -> Path:
        return BUILDS / "cross" / self.triple / "release" / self.name

    def state(self) -> str:
        """Of the program, and of all that it is built from."""
        sources = sorted([*ROOT.glob("Cargo.*"), *ROOT.glob("src/**/*.rs"), *ROOT.glob("profiles/**/*.*")])
        return "\n".join(map(sha256, [self.program, *sources]))

    def mark_as_tried(self) -> None:
        self.program.with_suffix(".tried").write_text(self.state())

    def is_tried(self) -> bool:
        """It has passed its trials, and nothing has changed since."""
        mark = self.program.with_suffix(".tried")
        return mark.exists() and self.program.exists() and mark.read_text() == self.state()


WINDOWS = System("x86_64-pc-windows-gnu", "seatone.exe")
ARM = System("aarch64-unknown-linux-gnu", "seatone")
