id: smscma_network
label: SM-SCMA Network
category: '[SM-SCMA]/Network'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
- id: terminals
  label: Addresses
  dtype: int
  default: '64'

value: ${ smscma.Network(link, terminals) }

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ link.payload_bytes >= 7 }
- ${ 1 <= terminals <= 256 }

templates:
  imports: from gnuradio import smscma
  var_make: self.${id} = ${id} = smscma.Network(${link}, ${terminals})

documentation: |-
  Lets many terminals share a Burst Link, and delivers each of their messages once, whole and in order. Give this variable's ID to the network's blocks. Both ends need the same values here and in the link: a terminal with others stays silent, and says so.

  Addresses: terminals have the addresses from 0 to one less than this, which is at most 256.

  There is no authentication and no encryption.

file_format: 1
