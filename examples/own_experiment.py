"""An experiment of your own: smscma run examples/own_experiment.py:Repetition --vary copies 1 3"""


class Repetition:
    """BPSK in white noise, with each bit sent several times and decided by majority."""

    rates = {"ber": ("errors", "bits")}  # noqa: RUF012

    def __init__(self, copies=3):
        self.copies = copies

    def step(self, rng, snr_db):
        received = 1 + rng.normal(size=(1000, self.copies)) / (2 * 10 ** (snr_db / 10)) ** 0.5
        return {"bits": 1000, "errors": ((received < 0).sum(axis=1) > self.copies / 2).sum()}
