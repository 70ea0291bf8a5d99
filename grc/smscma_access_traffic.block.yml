id: smscma_access_traffic
label: SM-SCMA Access Traffic
category: '[SM-SCMA]/Grant-free'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_access_link_0
  hide: part
- id: senders
  label: Senders
  dtype: int
  default: '6'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- id: trigger
  domain: message

outputs:
- id: pdus
  domain: message

asserts:
- ${ isinstance(link, smscma.AccessLink) }
- ${ 0 <= senders <= min(link.devices, 1000) }

templates:
  imports: from gnuradio import smscma
  make: smscma.access_traffic(${link}, ${senders}, ${seed})
  callbacks:
  - set_senders(${senders})

documentation: |-
  Makes the packets of one slot for each message on trigger, such as a Message Strobe's. That many Senders are drawn from the link's devices, and each has a PDU of random bytes.

  Senders may change while the flowgraph runs.

file_format: 1
