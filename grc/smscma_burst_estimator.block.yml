id: smscma_burst_estimator
label: SM-SCMA Burst Estimator
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
  hide: part

inputs:
- label: in
  dtype: complex
  multiplicity: ${ link.system.rx_antennas }

outputs:
- label: y
  dtype: complex
  vlen: ${ link.system.resources * link.system.rx_antennas }
- label: h
  dtype: complex
  vlen: ${ link.system.edges * link.system.tx_antennas * link.system.rx_antennas }
- label: σ²
  dtype: float

asserts:
- ${ isinstance(link, smscma.BurstLink) }

templates:
  imports: from gnuradio import smscma
  make: smscma.burst_estimator(${link}, (${sample_rate}) or None)

documentation: |-
  The first half of the Burst Receiver. It finds bursts, corrects timing and frequency, and gives the samples y, the gains h and the noise variance σ² for an SM-SCMA Detector. A silent user's gains are zero.

  Each burst gives link.burst_symbols items. The first has the tag burst: a dictionary of start, users, and each of those users' snr_db and frequency_offset. If the source gives rx_time tags, it has the burst's rx_time too. That needs an rx_rate tag, or else Sample Rate.

  The Burst Deframer turns the detector's output into packets.

file_format: 1
