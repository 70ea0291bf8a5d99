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
- id: prefix_choice
  label: Prefix
  dtype: enum
  options: [typed, '16', '32', '64', '128']
  option_labels: [As typed below, '16', '32', '64', '128']
  hide: ${ 'part' if prefix_choice == 'typed' else 'none' }
- id: cyclic_prefix
  label: Cyclic Prefix
  dtype: int
  default: '16'
  hide: ${ 'none' if prefix_choice == 'typed' else 'all' }
- id: fft_choice
  label: FFT
  dtype: enum
  options: [typed, '0', '128', '256', '512', '1024', '2048']
  option_labels: [As typed below, Automatic, '128', '256', '512', '1024', '2048']
  hide: ${ 'part' if fft_choice == 'typed' else 'none' }
- id: fft_size
  label: FFT Size
  dtype: int
  default: '0'
  hide: ${ 'all' if fft_choice != 'typed' else 'none' if fft_size else 'part' }
- id: fec_code
  label: Code
  dtype: raw
  default: 'None'
  hide: ${ 'none' if fec_code else 'part' }
- id: rounds
  label: Rounds
  dtype: int
  default: '1'
  hide: ${ 'none' if fec_code else 'all' }
- id: pilot_period
  label: Pilot Period
  dtype: int
  default: '0'
  hide: ${ 'none' if pilot_period else 'part' }
- id: reply_delay
  label: Reply Delay
  dtype: int
  default: '0'
  hide: ${ 'none' if reply_delay else 'part' }

value: >-
  ${ smscma.burst_link(system, payload_bytes, fec_code,
  cyclic_prefix if prefix_choice == 'typed' else int(prefix_choice),
  (fft_size if fft_choice == 'typed' else int(fft_choice)) or None,
  rounds if fec_code else 1, pilot_period or None, reply_delay or None) }

asserts:
- ${ isinstance(system, smscma.System) }
- ${ 0 <= payload_bytes <= 65535 }
- ${ prefix_choice != 'typed' or cyclic_prefix in (16, 32, 64, 128) }
- ${ fft_choice != 'typed' or fft_size in (0, 128, 256, 512, 1024, 2048) }
- ${ rounds >= 1 and pilot_period >= 0 and reply_delay >= 0 }

templates:
  imports: from gnuradio import smscma
  # No keywords: Companion would take them for variables of the same names.
  var_make: |-
    self.${id} = ${id} = smscma.burst_link(
        ${system}, ${payload_bytes}, ${fec_code},
        ${cyclic_prefix if prefix_choice == 'typed' else prefix_choice},
        (${fft_size if fft_choice == 'typed' else fft_choice}) or None,
        (${rounds}) if (${fec_code}) else 1, (${pilot_period}) or None, (${reply_delay}) or None
    )

documentation: |-
  States the burst format once. Give this variable's ID to every burst block. Transmitters and receiver need the same values, but for the number of receive antennas. It cannot change while the flowgraph runs.

  Payload Bytes: the longest packet. It sets the length of every burst.

  Prefix and FFT: pick a value, or type any expression in the field below.

  Cyclic Prefix: 16, 32, 64 or 128 samples. Users' timing differences and echoes together should stay within half of it.

  FFT Size: a power of two from 128 to 2048. 0 takes the smallest that suits.

  Code: None, the ID of an SM-SCMA Code, or a spelling. One with a rate, such as "nr:1/2" or "polar:1/3", is fitted to the frame, and wastes nothing.

  Rounds: of detection and decoding, in the Burst Receiver.

  Pilot Period: pilots come again after this many data symbols, so that the receiver can follow a moving channel. 8 suits a walk. 0 sends them once, as burst format 1.

  Reply Delay: samples from a beacon's start to a terminal's answer. With radios it must cover the host's latency, so take 20 ms or so. 0 gives 16 FFT sizes, which suits simulations.

  Other parameters may use link.fft_size, link.burst_samples and link.codeword_energy. For one that changes while the flowgraph runs, put these in Variable blocks first: Companion's callbacks cannot follow the dot.

file_format: 1
