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
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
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
- id: reports
  domain: message
  optional: true

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.burst_tally(${link}, (${sample_rate}) or None)
    self._${id}_win = self.${id}.qwidget(${title})
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  A table of what a Burst Receiver hears. For each user it shows the good packets, those lost between them, the packet error rate, the throughput, and the latest SNR, frequency offset and payload. With reports connected, it adds CRC failures and the channel's response.

  Sample Rate: with it, throughput counts the samples' time, as a simulation needs. With 0 it counts this computer's.

  Reset starts the counts again, and Save writes them to a CSV file.

  After two seconds of silence a user's measurements go blank. Lost then reads "n + ?", because only the next good packet can tell how many are missing.

file_format: 1
