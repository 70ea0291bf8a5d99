id: smscma_burst_deframer
label: SM-SCMA Burst Deframer
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: soft
  label: Input
  dtype: enum
  options: ['False', 'True']
  option_labels: [Bits, LLRs]

inputs:
- label: in
  dtype: ${ 'float' if soft == 'True' else 'byte' }

outputs:
- id: pdus
  domain: message
  optional: true

asserts:
- ${ isinstance(link, smscma.BurstLink) }

templates:
  imports: from gnuradio import smscma
  make: smscma.burst_deframer(${link}, ${soft})

documentation: |-
  Follows a Burst Estimator and an SM-SCMA Detector, and gives the same PDUs as the Burst Receiver.

  in: the detector's output, all users in one port. If the link has a code, choose LLRs on both blocks, and leave the detector's LLR Scale at 1. This chain runs one round of detection and decoding; the Burst Receiver can run more.

file_format: 1
