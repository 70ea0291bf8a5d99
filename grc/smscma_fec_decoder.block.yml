id: smscma_fec_decoder
label: SM-SCMA FEC Decoder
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
- label: llrs
  dtype: float

outputs:
- label: data
  dtype: byte
  multiplicity: ${ system.users if per_user == 'True' else 1 }

asserts:
- ${ isinstance(system, smscma.System) }
- ${ isinstance(code, (str, smscma.fec.Code)) }

templates:
  imports: from gnuradio import smscma
  make: smscma.fec_decoder(${system}, ${code}, per_user=${per_user})

documentation: |-
  Undoes the SM-SCMA FEC Encoder, with one decoding. The Iterative Receiver also feeds the result back to the detector.

  llrs: the detector's soft output, all users in one port. They need no scale or clip.

  data: a byte for each bit. A frame from each user in turn, or on a port each.

file_format: 1
