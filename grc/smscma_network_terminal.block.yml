id: smscma_network_terminal
label: SM-SCMA Network Terminal
category: '[SM-SCMA]/Network'
flags: [python]

parameters:
- id: network
  label: Network
  dtype: raw
  default: smscma_network_0
  hide: part
- id: address
  label: Address
  dtype: int
  default: '0'
- id: carrier_frequency
  label: Carrier Frequency
  dtype: real
  default: '0'
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
  hide: part
- id: timed
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Continuous, Timed bursts]
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if path else 'part' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: 'packet_len'
  hide: ${ 'part' if timed == 'True' else 'all' }
- id: status_seconds
  label: Print Every (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if status_seconds else 'part' }

inputs:
- label: heard
  dtype: complex
- id: in
  domain: message
  optional: true

outputs:
- label: out
  dtype: complex
  multiplicity: ${ network.link.system.tx_antennas }

asserts:
- ${ isinstance(network, smscma.Network) }
- ${ 0 <= address < network.terminals }
- ${ carrier_frequency >= 0 and sample_rate >= 0 and status_seconds >= 0 }
- ${ sample_rate > 0 or carrier_frequency == 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.network_terminal(
        ${network}, ${address}, (${carrier_frequency}) or None, (${sample_rate}) or None,
        ${timed}, ${path}, ${length_tag}, ${status_seconds}
    )

documentation: |-
  Joins a network, and delivers messages to its base station. It takes its time, frequency and power from the beacons. Without them it is silent, and keeps its messages.

  heard: one receive antenna.

  in: PDUs of up to 65,535 bytes, as a Socket PDU block gives them, or texts. A PDU whose metadata holds another address is left to that terminal. The queue holds 8192 messages or 16 MiB, and a message past that is dropped with a warning.

  File: sent to the base station's Folder. It may have any size. The block ends when all terminals' files in its flowgraph are acknowledged.

  Carrier Frequency and Sample Rate, in Hz: given both, it takes out its sample clock's error too.

  Output, Continuous: a sample goes out for each that comes in. This is for simulations.

  Output, Timed bursts: for a radio. Only bursts come out, tagged tx_sob, tx_eob, Length Tag and a tx_time that follows from the source's rx_time. The link's Reply Delay must cover the host's latency.

file_format: 1
