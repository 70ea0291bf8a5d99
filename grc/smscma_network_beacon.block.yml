id: smscma_network_beacon
label: SM-SCMA Network Beacon
category: '[SM-SCMA]/Network'
flags: [python]

parameters:
- id: network
  label: Network
  dtype: raw
  default: smscma_network_0
  hide: part
- id: timed
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Continuous, Timed bursts]
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
  hide: ${ 'part' if timed == 'True' else 'all' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: 'packet_len'
  hide: ${ 'part' if timed == 'True' else 'all' }

inputs:
- label: clock
  dtype: complex
  hide: ${ timed != 'True' }

outputs:
- label: out
  dtype: complex

asserts:
- ${ isinstance(network, smscma.Network) }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import smscma
  make: smscma.network_beacon(${network}, ${timed}, (${sample_rate}) or None, ${length_tag})

documentation: |-
  The sending half of a base station, for one antenna. It finds the other half, a Network Base Station with the same Network, in its flowgraph.

  Output, Continuous: silence fills the gaps. This is for simulations, in which the base station's first sample in belongs to this block's first sample out.

  Output, Timed bursts: connect one of the radio's receive streams to clock. Only beacons come out, tagged tx_sob, tx_eob, Length Tag and tx_time, one Reply Delay of the link ahead of the radio's time. Sample Rate may stay 0 if the source gives rx_rate tags.

file_format: 1
