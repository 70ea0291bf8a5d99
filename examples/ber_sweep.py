"""Three detectors on the same samples, drawn beside the union bound. Writes ber_sweep.png."""

import smscma
from smscma.sweep import plot_results, simulate

system = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)
results = simulate(system, ["msud:4", "mpa:5", "ml"], snr_db=range(0, 21, 2), target_ber=1e-3)
for point in results:
    print(f"{point.detector:7} {point.snr_db:3g} dB  BER {point.ber:.2e}")
plot_results(results, "ber_sweep.png", bound=True)
