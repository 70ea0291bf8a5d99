id: smscma_burst_receiver
label: SM-SCMA Burst Receiver
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: algorithm
  label: Detector
  dtype: string
  default: 'mpa:5'
  options: [sud, 'msud:4', fcsd, 'mpa:5', 'maxlog:5', ml]

inputs:
- label: in
  dtype: complex
  multiplicity: ${ link.system.rx_antennas }

outputs:
- id: pdus
  domain: message
  optional: true

asserts:
- ${ isinstance(link, smscma.BurstLink) }

templates:
  imports: from gnuradio import smscma
  make: smscma.burst_receiver(${link}, ${algorithm})
  callbacks:
  - self.${id}.set_algorithm(${algorithm})

documentation: |-
  Finds bursts in the antennas' samples, at any scale, and gives a PDU for each packet whose CRC is good.

  Its metadata: user, sequence (a gap is a loss), snr_db, frequency_offset (in subcarrier spacings) and start (the burst's first sample).

  Detector: any spelling, such as fcsd:35,70,50 or file.py:Class. It may change while the flowgraph runs.

file_format: 1
