id: smscma_system
label: SM-SCMA System
category: '[SM-SCMA]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: source
  label: Codebook From
  dtype: enum
  options: [name, file, object, qam2, qam4, qam8, qam16, standard, 4x6, 5x10, 6x9, 8x12,
    awgn-4x6, downlink-4x6, awgn-5x10, downlink-5x10, oma-4, 'oma-4:8', noma-4x6, noma-4x8,
    musa-4x6, musa-4x8, mimo-4]
  option_labels: [Name, File, Python expression, qam2, qam4, qam8, qam16, standard, 4x6, 5x10, 6x9, 8x12,
    awgn-4x6, downlink-4x6, awgn-5x10, downlink-5x10, oma-4, 'oma-4:8', noma-4x6, noma-4x8,
    musa-4x6, musa-4x8, mimo-4]
  hide: ${ 'part' if source in ('name', 'file', 'object') else 'none' }
- id: codebook_name
  label: Codebook
  dtype: string
  default: qam4
  hide: ${ 'none' if source == 'name' else 'all' }
- id: codebook_file
  label: Codebook
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }
- id: codebook_axes
  label: Axes
  dtype: string
  hide: ${ 'part' if source == 'file' else 'all' }
- id: codebook_object
  label: Codebook
  dtype: raw
  default: smscma.Codebook.standard()
  hide: ${ 'none' if source == 'object' else 'all' }
- id: tx_antennas
  label: Transmit Antennas
  dtype: int
  default: '4'
- id: rx_antennas
  label: Receive Antennas
  dtype: int
  default: '4'
- id: alphabet
  label: Spatial Alphabet
  dtype: enum
  options: [sm, rgsm, matrix]
  option_labels: [SM, RGSM, Matrix]
  hide: ${ 'part' if alphabet == 'sm' else 'none' }
- id: active_antennas
  label: Active Antennas
  dtype: int
  default: '2'
  hide: ${ 'none' if alphabet == 'rgsm' else 'all' }
- id: turns
  label: Rotation (turns)
  dtype: real
  default: '1'
  hide: ${ 'none' if alphabet == 'rgsm' else 'all' }
- id: matrix
  label: Matrix
  dtype: raw
  default: '[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]'
  hide: ${ 'none' if alphabet == 'matrix' else 'all' }

value: >-
  ${ smscma.System(
  smscma.Codebook.named(codebook_name) if source == 'name' else
  smscma.Codebook.named(codebook_file, codebook_axes or None) if source == 'file' else
  codebook_object if source == 'object' else
  smscma.Codebook.named(source),
  tx_antennas, rx_antennas,
  None if alphabet == 'sm' else
  smscma.rgsm(tx_antennas, active_antennas, math.tau * turns) if alphabet == 'rgsm' else
  matrix) }

asserts:
- ${ tx_antennas >= 1 }
- ${ rx_antennas >= 1 }
- ${ alphabet != 'rgsm' or 1 <= active_antennas <= tx_antennas }

templates:
  imports: |-
    import math
    from gnuradio import smscma
  var_make: |-
    self.${id} = ${id} = smscma.System(
    % if source == 'name':
        smscma.Codebook.named(${codebook_name}),
    % elif source == 'file':
        smscma.Codebook.named(${codebook_file}, ${codebook_axes} or None),
    % elif source == 'object':
        ${codebook_object},
    % else:
        smscma.Codebook.named('${source}'),
    % endif
        ${tx_antennas},
        ${rx_antennas},
    % if alphabet == 'rgsm':
        smscma.rgsm(${tx_antennas}, ${active_antennas}, math.tau * (${turns})),
    % elif alphabet == 'matrix':
        ${matrix},
    % endif
    )

documentation: |-
  States the link's sizes once. Give this variable's ID to every other SM-SCMA block, and their ports take the right vector lengths. It cannot change while the flowgraph runs.

  Codebook: a name, a file (.mat, .npy, .npz, .cb or .csv), or an smscma.Codebook. FILE:VARIABLE picks one of several in a file. Axes, such as RMU, is needed only where a file's order is ambiguous.

  Pick a built-in codebook under Codebook From, or choose Name and type any: qam2, qam4, ..., standard; resources x users, such as 5x10, or 5x10:16 for M = 16; awgn-4x6, downlink-4x6, awgn-5x10 and downlink-5x10, each designed for its channel; oma-USERS:M for orthogonal access; noma-4x8:M:STEP for power-domain NOMA with a step in dB; musa-4x8:M for short spreading sequences; mimo-USERS:M for all users on one resource.

  Transmit Antennas: Nt of each user, a power of two for SM.

  Spatial Alphabet: SM sends from one antenna at a time. RGSM sends from Active Antennas at once, and turns each antenna's phase from pattern to pattern. Rotation 1 is 2 pi in all, and 0 is plain GSM. Matrix takes any [patterns, Nt].

  Other parameters may use system.users, system.resources, system.bits_per_user and system.rx_antennas.

file_format: 1
