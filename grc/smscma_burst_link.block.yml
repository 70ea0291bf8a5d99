id: smscma_burst_link
label: SM-SCMA Burst Link
category: '[SM-SCMA]/Radio'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: payload_bytes
  label: Payload Bytes
  dtype: int
  default: '200'
- id: cyclic_prefix
  label: Cyclic Prefix
  dtype: int
  default: '16'
  options: ['16', '32', '64', '128']
- id: fft_size
  label: FFT Size
  dtype: int
  default: '0'
  options: ['0', '128', '256', '512', '1024', '2048']
  option_labels: [Automatic, '128', '256', '512', '1024', '2048']
  hide: ${ 'none' if fft_size else 'part' }
- id: fec_code
  label: Code
  dtype: raw
  default: 'None'
  hide: ${ 'none' if fec_code else 'part' }

value: ${ smscma.burst_link(system, payload_bytes, fec_code, cyclic_prefix, fft_size or None) }

asserts:
- ${ isinstance(system, smscma.System) }
- ${ 0 <= payload_bytes <= 65535 }
- ${ cyclic_prefix in (16, 32, 64, 128) }
- ${ fft_size == 0 or fft_size >= 4 * cyclic_prefix }

templates:
  imports: from gnuradio import smscma
  # No keywords: Companion would take them for variables of the same names.
  var_make: |-
    self.${id} = ${id} = smscma.burst_link(
        ${system}, ${payload_bytes}, ${fec_code}, ${cyclic_prefix}, (${fft_size}) or None
    )

documentation: |-
  States the burst format once. Give this variable's ID to every burst block. Transmitters and receiver need the same values, but for the number of receive antennas. It cannot change while the flowgraph runs.

  Payload Bytes: the longest packet. It sets the length of every burst.

  Cyclic Prefix: in samples. Users' timing differences and echoes together should stay within half of it.

  Code: None, or the ID of an SM-SCMA Code. A frame has 8 * (Payload Bytes + 10) bits, so a convolutional code of that many Frame Bits wastes nothing.

  Other parameters may use link.fft_size, link.burst_samples and link.codeword_energy. For one that changes while the flowgraph runs, put these in Variable blocks first: Companion's callbacks cannot follow the dot.

file_format: 1
