"""What a build for another system must do, beside this machine's own."""

import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

from systems import ROOT

# Seconds. Wine's first start and an emulated CPU are slow.
PATIENCE = 120
MOST_TRIES = 4
SIGNALS = {
    "good": "two-tone --duration 31 --snr 25",
    "faulty": "two-tone --duration 31 --high 2150 --snr 20 --allow-noncompliant",
    "sos": "sos --snr 15 --rate 11025",
    "call": "dsc-vhf --snr 12",
    "navtex": "navtex --snr 6",
    "racon": "racon",
    "beacon": "epirb-406 --emission G1D",
}


@dataclass(frozen=True)
class Machine:
    name: str
    command: list[str]
    environment: dict[str, str]

    def start(self, arguments: str) -> subprocess.Popen[bytes]:
        command, environment = [*self.command, *shlex.split(arguments)], {**os.environ, **self.environment}
        pipe = subprocess.PIPE
        return subprocess.Popen(command, env=environment, stdout=pipe, stderr=pipe, start_new_session=True)

    def run(self, arguments: str, status: int = 0) -> str:
        process = self.start(arguments)
        said = b"".join(process.communicate(timeout=10 * PATIENCE)).decode()
        assert process.returncode == status, f"`{arguments}` gave {process.returncode}: {said}"
        return said


Trial = Callable[[Machine, Machine], None]


def wait_until(is_so: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not is_so():
        assert time.monotonic() < deadline, f"{what} never came"
        time.sleep(0.01)


def every_golden_entry_has_the_same_bytes(other: Machine, _: Machine) -> None:
    shutil.copy(ROOT / "tests/seatone-golden.toml", ".")
    print(" ", other.run("golden check").splitlines()[-1])


def every_check_has_the_same_verdict_and_value(other: Machine, native: Machine) -> None:
    for name, arguments in SIGNALS.items():
        native.run(f"render {arguments} --no-verify -o logs/{name}.wav")
    for name in ["good.flac", "sos.mp3"]:
        subprocess.run(["ffmpeg", "-v", "error", "-i", f"logs/{name.split('.')[0]}.wav", f"logs/{name}"], check=True)
    theirs, ours = (json.loads(machine.run("verify logs --json", 1))["results"] for machine in (other, native))
    assert len(theirs) == len(SIGNALS) + 2, theirs
    for their, our in zip(theirs, ours, strict=True):
        assert their.get("text") == our.get("text"), their
        for check, due in zip(their["checks"], our["checks"], strict=True):
            assert (check["id"], check["verdict"]) == (due["id"], due["verdict"]), check
            for end, value in (check.get("measured") or {}).items():
                assert abs(value - due["measured"][end]) <= due["uncertainty"] / 2, (check, due)


def a_report_replaces_the_last(other: Machine, _: Machine) -> None:
    for _again in range(2):
        other.run("render sos -o prüfung/sos.wav --force --html prüfung/a.html --junit prüfung/a.xml")
    assert sorted(os.listdir("prüfung")) == ["a.html", "a.xml", "sos.wav"]


def wildcards_are_expanded(other: Machine, native: Machine) -> None:
    for name in ["a.wav", "b[1].WAV"]:
        native.run(f"render sos -o logs/{name}")
    assert "2 files: 2 passed" in other.run(r"verify 'logs\*.wav' --quiet")
    assert "no file fits" in other.run("decode *.flac", 2)


def a_closed_pipe_is_no_error(other: Machine, _: Machine) -> None:
    for arguments in ["list", "render twelve-dash -o -"]:
        process = other.start(arguments)
        assert process.stdout and process.stderr
        process.stdout.close()
        assert process.stderr.read() == b"" and process.wait() in (0, 128 + signal.SIGPIPE)


def ctrl_c_leaves_no_file(other: Machine, _: Machine) -> None:
    process = other.start("render twelve-dash --series 200 --snr 20 --rate 8k -o a.wav")
    wait_until(lambda: any(own.stat().st_size for own in Path().iterdir()), "the temporary file")
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 128 + signal.SIGINT, process.communicate()
    wait_until(lambda: not os.listdir(), "its removal")


def serial_lines_are_refused(other: Machine, _: Machine) -> None:
    assert "--ptt rigctld" in other.run("play sos --ptt rts:COM3 --arm", 2)


@contextmanager
def sound_server() -> Iterator[dict[str, str]]:
    """A PulseAudio of our own with a null sink, and the environment that leads to it."""
    here = Path.cwd()
    modules = ["module-null-sink", f"module-native-protocol-unix socket={here}/pulse auth-anonymous=1"]
    command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", *(f"--load={own}" for own in modules)]
    private = {**os.environ, "HOME": str(here), "XDG_RUNTIME_DIR": str(here / "run")}
    with subprocess.Popen(command, env=private, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until((here / "pulse").exists, "PulseAudio")
            yield {"PULSE_SERVER": f"unix:{here}/pulse"}
        finally:
            server.kill()


class Rig:
    """Answers as rigctld does, on loopback."""

    def __init__(self) -> None:
        self.states = ["0"]
        self.listener = socket.create_server(("127.0.0.1", 0))
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self) -> None:
        while True:
            threading.Thread(target=self.serve, args=[self.listener.accept()[0]], daemon=True).start()

    def serve(self, link: socket.socket) -> None:
        try:
            for order in map(str.split, link.makefile()):
                if order[0] == "T":
                    self.states.append(order[1])
                link.sendall({"T": "RPRT 0", "t": self.states[-1]}.get(order[0], "0").encode() + b"\n")
        except ConnectionError:
            pass


def unkeys_after(player: Machine, ending: signal.Signals | None) -> bool:
    """False if the sound card ran dry first, as Wine's may on a busy machine. The rig must be unkeyed even then."""
    rig = Rig()
    process = player.start(f"play sos --arm --ptt rigctld:127.0.0.1:{rig.listener.getsockname()[1]}")
    wait_until(lambda: "1" in rig.states or process.poll() is not None, "the order to key")
    assert "1" in rig.states, process.communicate()
    if ending:
        time.sleep(1)
        # The whole group, as when its console is closed.
        os.killpg(process.pid, ending)
    said = process.communicate(timeout=PATIENCE)[1]
    wait_until(lambda: rig.states[-1] == "0", f"after {ending}, the order to unkey")
    if b"underrun" in said:
        print("  An underrun ended it, and the rig was unkeyed.")
        return False
    assert process.returncode == {None: 0, signal.SIGINT: 128 + signal.SIGINT, signal.SIGKILL: -signal.SIGKILL}[ending], said
    return True


def the_rig_is_unkeyed_at_the_end_after_ctrl_c_and_after_a_kill(other: Machine, _: Machine) -> None:
    with sound_server() as environment:
        player = Machine(other.name, other.command, {**other.environment, **environment})
        for ending in [None, signal.SIGINT, signal.SIGKILL]:
            assert any(unkeys_after(player, ending) for _try in range(MOST_TRIES)), "every try had an underrun"


EVERYWHERE: list[Trial] = [
    every_golden_entry_has_the_same_bytes,
    every_check_has_the_same_verdict_and_value,
    a_report_replaces_the_last,
    a_closed_pipe_is_no_error,
]
ON_WINDOWS: list[Trial] = [
    *EVERYWHERE,
    wildcards_are_expanded,
    ctrl_c_leaves_no_file,
    serial_lines_are_refused,
    the_rig_is_unkeyed_at_the_end_after_ctrl_c_and_after_a_kill,
]


def all_pass(other: Machine, native: Machine, trials: list[Trial]) -> bool:
    # Wine says on its first start that it has set itself up.
    other.run("--version")
    failures = 0
    for trial in trials:
        title = f"{other.name}: {trial.__name__.replace('_', ' ')}"
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            try:
                trial(other, native)
                print("ok    ", title, flush=True)
            except (AssertionError, ValueError, subprocess.TimeoutExpired) as error:
                print("FAILED", title, error, flush=True)
                failures += 1
    return failures == 0
