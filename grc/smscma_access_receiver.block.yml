id: smscma_access_receiver
label: SM-SCMA Access Receiver
category: '[SM-SCMA]/Grant-free'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_access_link_0
  hide: part

inputs:
- label: y
  dtype: complex
  vlen: ${ link.system.rx_antennas * link.uses }
- label: noise_var
  dtype: float

outputs:
- id: pdus
  domain: message
  optional: true
- id: reports
  domain: message
  optional: true

asserts:
- ${ isinstance(link, smscma.AccessLink) }

templates:
  imports: from gnuradio import smscma
  make: smscma.access_receiver(${link})

documentation: |-
  Finds who has sent in each slot, estimates their gains and decodes their packets. It is told only the link and the noise's variance.

  pdus: each packet that passed its check, with its device and slot in the metadata.

  reports: for each slot, the devices that were found and decoded. It also has those that sent, if y has the tag senders.

file_format: 1
