id: smscma_fec_encoder
label: SM-SCMA FEC Encoder
category: '[SM-SCMA]'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: code
  label: Code
  dtype: raw
  default: 'smscma_code_0'
  hide: part
- id: per_user
  label: Ports
  dtype: enum
  options: ['False', 'True']
  option_labels: [All users in one, One per user]
  hide: part

inputs:
- label: data
  dtype: byte
  multiplicity: ${ system.users if per_user == 'True' else 1 }

outputs:
- label: bits
  dtype: byte

asserts:
- ${ isinstance(system, smscma.System) }
- ${ isinstance(code, (str, smscma.fec.Code)) }

templates:
  imports: from gnuradio import smscma
  make: smscma.fec_encoder(${system}, ${code}, per_user=${per_user})
  callbacks:
  - set_code(${code})

documentation: |-
  Encodes each user's frames, and interleaves them in an order of that user's own.

  Code: an SM-SCMA Code, or a spelling such as 'nr:512,1024'. While the flowgraph runs it may change to another of the same sizes. A tag then makes the FEC Decoder or the Iterative Receiver change at the same frame.

  data: a byte for each bit. A frame of code.info_bits from each user in turn, or from a port each.

  bits: for the transmitter, all users in one port. Zeros pad each frame to whole symbols, so any frame length works.

file_format: 1
