"""Running `smscma` as a user does."""

import csv
import subprocess
import sys
import time
from pathlib import Path

SMSCMA = [sys.executable, "-m", "smscma"]
EXAMPLES = Path(__file__).parents[1] / "examples"


def run(*words, **settings):
    command = [*SMSCMA, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **settings)


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def untimed(rows):
    """Result rows without the one column that differs between runs."""
    return [{k: v for k, v in row.items() if not k.startswith("seconds_per_")} for row in rows]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)
