import math

import numpy as np
from gnuradio import blocks, gr
from gnuradio.filter import fir_filter_ccc

from smscma.burst import BurstLink, Multipath


class burst_multipath(gr.hier_block2):
    """Every user's antennas in, user after user; the receive antennas out. No noise is added.

    It is made of stock blocks: a rotator for each user's own frequency offset, and a FIR filter
    for each pair of antennas, whose taps are those of `smscma.burst.Multipath`.
    """

    def __init__(
        self, link: BurstLink, delay: int | None = None, user_offset: float = 0.0, seed: int = 0
    ) -> None:
        channel = Multipath(link, seed=seed, delay=delay, user_offset=user_offset)
        _, receivers, users, antennas = channel.taps.shape
        super().__init__(
            "smscma_burst_multipath",
            gr.io_signature(users * antennas, users * antennas, gr.sizeof_gr_complex),
            gr.io_signature(receivers, receivers, gr.sizeof_gr_complex),
        )
        sums = [blocks.add_cc() for _ in range(receivers)]
        for port, (user, antenna) in enumerate(np.ndindex(users, antennas)):
            rotator = blocks.rotator_cc(math.tau * channel.offsets[user] / link.fft_size)
            self.connect((self, port), rotator)
            for receiver, total in enumerate(sums):
                taps = channel.taps[:, receiver, user, antenna].tolist()
                self.connect(rotator, fir_filter_ccc(1, taps), (total, port))
        for receiver, total in enumerate(sums):
            self.connect(total, (self, receiver))
