"""An experiment whose tasks fail on demand. Workers import it, so it is no test module."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from seqsel.experiments.config import Config


@dataclass
class Fragile:
    folder: Path
    task_count: int = 6
    pause: float = 0.0
    data_hash: str | None = None
    runner: int = os.getpid()

    name = "fragile"
    columns = ("square",)
    config = Config(experiment="fragile", name="fragile")

    def run(self, task):
        with (self.folder / "started").open("a") as log:
            log.write(f"{task}\n")
        if (self.folder / f"fail-{task}").exists():
            raise ZeroDivisionError("as arranged")
        if (self.folder / "crash").exists() and os.getpid() != self.runner:
            (self.folder / "crash").unlink()
            os._exit(9)
        if (self.folder / "crash").exists():
            time.sleep(self.pause)
        if (self.folder / "chatter").exists():
            print("chatter", flush=True)
            os.write(1, b"more chatter\n")
        if (self.folder / "grow").exists():
            self.ballast = b"x" * 400_000_000
            time.sleep(1.1)  # loky weighs a worker once a second
            with (self.folder / "grow").open("a") as log:
                log.write(f"{os.getpid()}\n")
        return [{"square": task * task}]

    def describe(self, task):
        return f"number={task}"
