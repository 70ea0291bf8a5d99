id: smscma_burst_tally
label: QT GUI SM-SCMA Packet Tally
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: title
  label: Title
  dtype: string
  default: Packets
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: pdus
  domain: message

asserts:
- ${ isinstance(link, smscma.BurstLink) }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.burst_tally(${link})
    self._${id}_win = self.${id}.qwidget(${title})
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  A table of a Burst Receiver's PDUs. For each user it shows the good packets, those lost between them, and the latest one's SNR, frequency offset and payload.

file_format: 1
