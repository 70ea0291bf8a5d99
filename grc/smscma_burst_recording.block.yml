id: smscma_burst_recording
label: SM-SCMA Recording Source
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: path
  label: SigMF File
  dtype: file_open
- id: repeat
  label: Repeat
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

outputs:
- label: out
  dtype: complex
  multiplicity: ${ link.system.rx_antennas }

asserts:
- ${ isinstance(link, smscma.BurstLink) }

templates:
  imports: from gnuradio import smscma
  make: smscma.burst_recording(${link}, ${path}, ${repeat})

documentation: |-
  Plays a multi-channel SigMF recording, such as smscma send writes, with a stream for each receive antenna. The metadata gives the sample format, and integers are scaled to 1.

  A recording with another number of channels, or whose metadata describes another link, is refused. A truncated one plays as far as it goes, with a warning.

file_format: 1
