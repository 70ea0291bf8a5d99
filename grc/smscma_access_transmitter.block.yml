id: smscma_access_transmitter
label: SM-SCMA Access Transmitter
category: '[SM-SCMA]/Grant-free'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_access_link_0
  hide: part
- id: device
  label: Device
  dtype: int
  default: '0'

inputs:
- id: in
  domain: message

outputs:
- label: x
  dtype: complex
  vlen: ${ link.system.tx_antennas * link.uses }

asserts:
- ${ isinstance(link, smscma.AccessLink) }
- ${ 0 <= device < link.devices }

templates:
  imports: from gnuradio import smscma
  make: smscma.access_transmitter(${link}, ${device})

documentation: |-
  Turns each PDU into its device's signal for one slot. One block serves all devices.

  in: PDUs of bytes, or texts. A PDU's metadata may name its device; otherwise it is this block's Device. A short payload is padded with zeros. One that is too long, or past the queue's 8192, is dropped with a warning.

  A PDU whose metadata has senders starts a slot of that many PDUs. Otherwise a slot takes the PDUs that are waiting, up to the first whose device is in it already.

  x: an item [Nt, uses] for each sender. A slot's first item has the tag senders, which lists its devices.

file_format: 1
