id: smscma_network_cell
label: SM-SCMA Simulated Terminals
category: '[SM-SCMA]/Network'
flags: [python]

parameters:
- id: network
  label: Network
  dtype: raw
  default: smscma_network_0
  hide: part
- id: count
  label: Terminals
  dtype: int
  default: '12'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
- id: load
  label: Load
  dtype: real
  default: '0.5'
- id: spread_db
  label: Power Spread (dB)
  dtype: real
  default: '30'
- id: largest_delay
  label: Largest Delay
  dtype: int
  default: '100'
- id: message_bytes
  label: Message Bytes
  dtype: int
  default: '1000'
  hide: part
- id: ppm
  label: Oscillators (± ppm)
  dtype: real
  default: '20'
- id: carrier_frequency
  label: Carrier Frequency
  dtype: real
  default: '2.45e9'
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '1e6'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: beacons
  dtype: complex

outputs:
- label: out
  dtype: complex
  multiplicity: ${ network.link.system.rx_antennas }

asserts:
- ${ isinstance(network, smscma.Network) }
- ${ 1 <= count <= network.terminals }
- ${ load >= 0 and spread_db >= 0 and ppm >= 0 and seed >= 0 }
- ${ 0 <= largest_delay <= 240 }
- ${ 1 <= message_bytes <= 65535 }
- ${ carrier_frequency >= sample_rate > 0 }

templates:
  imports: from gnuradio import smscma
  # No keywords: Companion would take them for variables of the same names.
  make: |-
    smscma.network_cell(
        ${network}, ${count}, ${snr_db}, ${load}, ${spread_db}, ${largest_delay}, ${message_bytes},
        ${seed}, ${ppm}, ${carrier_frequency}, ${sample_rate}
    )
  callbacks:
  - self.${id}.set_snr_db(${snr_db})
  - self.${id}.set_load(${load})

documentation: |-
  Terminals, their traffic and their air, between a Network Beacon and a Network Base Station. They have the addresses from 0 up, and are switched on one in each period. Each has its own paths and its own oscillator.

  SNR: of terminal 0, the farthest, at full power. The nearest has Power Spread more.

  Load: what they offer together, where 1 would fill every layer with bursts back to back. Messages come at random times.

  SNR and Load may change while the flowgraph runs.

  Largest Delay: terminals are up to so many samples late or early, there and back.

file_format: 1
