id: smscma_transmitter
label: SM-SCMA Transmitter
category: '[SM-SCMA]'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: per_user
  label: Ports
  dtype: enum
  options: ['False', 'True']
  option_labels: [All users in one, One per user]
  hide: part

inputs:
- label: bits
  dtype: byte
  multiplicity: ${ system.users if per_user == 'True' else 1 }

outputs:
- label: x
  dtype: complex
  vlen: ${ system.users * system.resources * system.tx_antennas }

asserts:
- ${ isinstance(system, smscma.System) }

templates:
  imports: from gnuradio import smscma
  make: smscma.transmitter(${system}, per_user=${per_user})

documentation: |-
  Maps each user's bits to an antenna and a sparse codeword.

  bits: a byte for each bit, 0 or 1. A symbol takes system.bits_per_user bits of each user, antenna bits first, user after user or from a port each. Bits that do not fill a last symbol are not sent.

  x: an item for each symbol, [users, resources, transmit antennas].

  A tag moves to the symbol that holds its bit.

file_format: 1
