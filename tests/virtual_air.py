"""Runs `smscma air` and generated flowgraphs as processes, on loopback."""

import subprocess
import sys
from contextlib import ExitStack

import pytest

from commands import EXAMPLES, SMSCMA, wait_until
from flowgraphs import environment

pytest.importorskip("zmq")


class Lab(ExitStack):
    """Starts processes in `folder`, and kills them at its end."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, name, *command):
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment() | {"OPENBLAS_NUM_THREADS": "1"},
                cwd=self.folder,
            )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def air(self, *flags, address="0", patience=60):
        """Starts an air that waits for the slowest machine, and returns its address."""
        flags = "--address", address, "--patience", patience, *flags
        self.air_process = self.start("air", *SMSCMA, "air", *flags)
        wait_until(lambda: "\n" in self.log("air"))
        assert self.log("air").startswith("the air is at tcp://127.0.0.1:"), self.log("air")
        return self.log("air").split()[4]

    def run(self, name, program, *flags):
        assert "uhd" not in program.read_text() and "soapy" not in program.read_text()
        return self.start(name, sys.executable, "-u", program, *flags)


def with_radios_swapped(name, folder, address):
    """A copy of an example in which its Air blocks and its radio's blocks have changed states."""
    yaml = pytest.importorskip("yaml")
    flowgraph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
    for block in flowgraph["blocks"]:
        if block["id"].startswith(("uhd_", "soapy_", "smscma_air_")):
            states = block["states"]
            states["state"] = "disabled" if states["state"] == "enabled" else "enabled"
        elif block["name"] == "device":
            block["parameters"]["value"] = repr(address)
    copy = folder / f"{name}.grc"
    copy.write_text(yaml.safe_dump(flowgraph, sort_keys=False))
    return copy
