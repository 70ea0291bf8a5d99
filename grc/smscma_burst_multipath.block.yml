id: smscma_burst_multipath
label: SM-SCMA Burst Multipath
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: delay
  label: Last Path (samples)
  dtype: int
  default: '8'
- id: user_offset
  label: User Offset
  dtype: real
  default: '0.005'
- id: seed
  label: Seed
  dtype: int
  default: '0'

inputs:
- label: in
  dtype: complex
  multiplicity: ${ link.system.users * link.system.tx_antennas }

outputs:
- label: out
  dtype: complex
  multiplicity: ${ link.system.rx_antennas }

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ 0 <= delay <= link.cyclic_prefix }
- ${ 0 <= user_offset <= 1 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import smscma
  make: smscma.burst_multipath(${link}, ${delay}, ${user_offset}, ${seed})

documentation: |-
  Wires up stock blocks between all transmit and receive antennas: a Rotator for each input, a FIR Filter with random, fixed Rayleigh taps for each pair of antennas, and an Add for each output.

  in: user 0's antennas, then user 1's, and so on. Set the transmitters to send silence when idle.

  Last Path: each user arrives up to half of this late, and has a path at every sample from then to here.

  User Offset: each user's frequency is off by up to this many subcarrier spacings.

  For noise and a common offset, put a stock Channel Model on each output. Its Noise Voltage is (link.codeword_energy * 10**(-snr_db / 10))**0.5, and its Frequency Offset is subcarriers / link.fft_size.

file_format: 1
