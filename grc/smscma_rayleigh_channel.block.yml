id: smscma_rayleigh_channel
label: SM-SCMA Rayleigh Channel
category: '[SM-SCMA]'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '8'
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
- id: snr_port
  label: SNR Message Port
  dtype: enum
  options: ['False', 'True']
  option_labels: [Hide, Show]
  hide: part
# Toggle Source Bus then joins y, h and σ² in one wire.
- id: bus_structure_source
  label: Bus
  dtype: raw
  default: '[[0, 1, 2]]'
  hide: all

inputs:
- label: x
  dtype: complex
  vlen: ${ system.users * system.resources * system.tx_antennas }
- id: snr_db
  domain: message
  optional: true
  hide: ${ snr_port == 'False' }

outputs:
- label: y
  dtype: complex
  vlen: ${ system.resources * system.rx_antennas }
- label: h
  dtype: complex
  vlen: ${ system.edges * system.tx_antennas * system.rx_antennas }
- label: σ²
  dtype: float

asserts:
- ${ isinstance(system, smscma.System) }
- ${ -300 <= snr_db <= 300 or snr_db == float('inf') }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import smscma
  make: smscma.rayleigh_channel(${system}, ${snr_db}, ${seed})
  callbacks:
  - self.${id}.set_snr_db(${snr_db})

documentation: |-
  Adds up the users' signals under independent Rayleigh fading for every symbol, resource and pair of antennas, and adds noise. SM-SCMA Channel has the other models.

  SNR: Es/σ², a codeword's mean energy over the variance of one complex noise sample. It may change while the flowgraph runs, also by a number on the message port. The first symbol after a change carries the tag snr_db.

  Seed: gains and noise depend only on it and on the symbol's index.

  y: [resources, receive antennas]. h: the gains, [edges, transmit antennas, receive antennas]. σ²: the noise variance that a detector should assume. Each has an item for each symbol.

file_format: 1
