id: smscma_channel
label: SM-SCMA Channel
category: '[SM-SCMA]'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '8'
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
- id: snr_port
  label: SNR Message Port
  dtype: enum
  options: ['False', 'True']
  option_labels: [Hide, Show]
  hide: part
- id: fading
  label: Fading
  dtype: enum
  options: [rayleigh, rician, awgn, tdl-a, tdl-b, tdl-c, own, replay]
  option_labels: [Rayleigh, Rician, None (AWGN), TDL-A, TDL-B, TDL-C, Own class, Gains from a file]
- id: own_file
  label: File
  dtype: file_open
  hide: ${ 'none' if fading == 'own' else 'all' }
- id: own_class
  label: Class
  dtype: string
  hide: ${ 'none' if fading == 'own' else 'all' }
- id: own_options
  label: Options
  dtype: string
  hide: ${ 'none' if fading == 'own' else 'all' }
- id: gains_file
  label: Gains File
  dtype: file_open
  hide: ${ 'none' if fading == 'replay' else 'all' }
- id: gains_variable
  label: Variable
  dtype: string
  hide: ${ 'part' if fading == 'replay' else 'all' }
- id: delay_spread
  label: Delay Spread (s)
  dtype: real
  default: '300e-9'
  hide: ${ 'none' if fading.startswith('tdl') else 'all' }
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if fading.startswith('tdl') else 'all' }
- id: subcarrier_spacing
  label: Subcarrier Spacing (Hz)
  dtype: real
  default: '15e3'
  hide: ${ 'none' if fading.startswith('tdl') else 'all' }
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '48'
  hide: ${ 'none' if fading.startswith('tdl') else 'all' }
- id: k_factor
  label: K Factor
  dtype: real
  default: '3'
  hide: ${ 'none' if fading == 'rician' else 'all' }
- id: block_length
  label: Block Length
  dtype: int
  default: '1'
  hide: ${ 'none' if block_length != 1 else 'part' }
- id: flat
  label: Resources
  dtype: enum
  options: ['False', 'True']
  option_labels: [Fade apart, Fade alike]
  hide: ${ 'none' if flat == 'True' else 'part' }
- id: downlink
  label: Direction
  dtype: enum
  options: ['False', 'True']
  option_labels: [Uplink, Downlink]
  hide: ${ 'none' if downlink == 'True' else 'part' }
- id: tx_correlation
  label: Transmit Correlation
  dtype: real
  default: '0'
  hide: ${ 'all' if fading in ('awgn', 'own', 'replay') else 'none' if tx_correlation else 'part' }
- id: rx_correlation
  label: Receive Correlation
  dtype: real
  default: '0'
  hide: ${ 'all' if fading in ('awgn', 'own', 'replay') else 'none' if rx_correlation else 'part' }
- id: power_offsets_db
  label: Power Offsets (dB)
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if len(power_offsets_db) else 'part' }
- id: estimation_error
  label: Estimation Error
  dtype: real
  default: '0'
  hide: ${ 'none' if estimation_error else 'part' }
# Toggle Source Bus then joins y, h and σ² in one wire.
- id: bus_structure_source
  label: Bus
  dtype: raw
  default: '[[0, 1, 2]]'
  hide: all

inputs:
- label: x
  dtype: complex
  vlen: ${ system.users * system.resources * system.tx_antennas }
- id: snr_db
  domain: message
  optional: true
  hide: ${ snr_port == 'False' }

outputs:
- label: y
  dtype: complex
  vlen: ${ system.resources * system.rx_antennas }
- label: h
  dtype: complex
  vlen: ${ system.edges * system.tx_antennas * system.rx_antennas }
- label: σ²
  dtype: float

asserts:
- ${ isinstance(system, smscma.System) }
- ${ -300 <= snr_db <= 300 or snr_db == float('inf') }
- ${ seed >= 0 }
- ${ fading != 'awgn' or system.tx_antennas == 1 }
- ${ fading != 'rician' or k_factor >= 0 }
- ${ block_length >= 1 }
- ${ -1 <= tx_correlation <= 1 }
- ${ -1 <= rx_correlation <= 1 }
- ${ len(power_offsets_db) in (0, system.users) }
- ${ estimation_error >= 0 }
- ${ not fading.startswith('tdl') or 0 <= delay_spread <= 1 }
- ${ not fading.startswith('tdl') or doppler >= 0 }
- ${ not fading.startswith('tdl') or subcarrier_spacing > 0 }
- ${ not fading.startswith('tdl') or subcarriers >= system.resources }
- ${ fading != 'own' or (own_file.lower().endswith('.py') and own_class.isidentifier()) }
- ${ fading != 'replay' or gains_file.lower().endswith(('.npy', '.npz', '.mat')) }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.channel(
        ${system},
        ${snr_db},
        ${seed},
    % if fading == 'own':
        fading=(${own_file} + ':' + ${own_class} + ':' + ${own_options}).removesuffix(':'),
    % elif fading == 'replay':
        fading=(${gains_file} + ':' + ${gains_variable}).removesuffix(':'),
    % else:
        fading='${fading}',
    % endif
    % if fading.startswith('tdl'):
        delay_spread=${delay_spread},
        doppler=${doppler},
        subcarrier_spacing=${subcarrier_spacing},
        subcarriers=${subcarriers},
    % endif
    % if fading == 'rician':
        k_factor=${k_factor},
    % endif
        block_length=${block_length},
        flat=${flat},
        downlink=${downlink},
    % if fading not in ('awgn', 'own', 'replay'):
        tx_correlation=${tx_correlation},
        rx_correlation=${rx_correlation},
    % endif
        power_offsets_db=${str(power_offsets_db) or '[]'},
        estimation_error=${estimation_error},
    )
  # Companion would put "self." before a keyword that is also a variable's name, but not in quotes.
  callbacks:
  - self.${id}.set_snr_db(${snr_db})
  - "self.${id}.set_model(**{'k_factor': ${k_factor if fading == 'rician' else 0}})"
  - "self.${id}.set_model(**{'block_length': ${block_length}})"
  - "self.${id}.set_model(**{'tx_correlation': ${0 if fading in ('awgn', 'own', 'replay') else tx_correlation}})"
  - "self.${id}.set_model(**{'rx_correlation': ${0 if fading in ('awgn', 'own', 'replay') else rx_correlation}})"
  - "self.${id}.set_model(**{'power_offsets_db': ${power_offsets_db}})"
  - "self.${id}.set_model(**{'estimation_error': ${estimation_error}})"
  - |-
    % if fading.startswith('tdl'):
    self.${id}.set_model(**{'delay_spread': ${delay_spread}, 'doppler': ${doppler}, 'subcarrier_spacing': ${subcarrier_spacing}, 'subcarriers': ${subcarriers}})
    % elif fading == 'own':
    self.${id}.set_model(**{'fading': (${own_file} + ':' + ${own_class} + ':' + ${own_options}).removesuffix(':')})
    % elif fading == 'replay':
    self.${id}.set_model(**{'fading': (${gains_file} + ':' + ${gains_variable}).removesuffix(':')})
    % else:
    None
    % endif

documentation: |-
  Adds up the users' signals under fading, and adds noise. Every number but the seed may change while the flowgraph runs.

  SNR: Es/σ², a codeword's mean energy over the variance of one complex noise sample. It may change while the flowgraph runs, also by a number on the message port. The first symbol after a change carries the tag snr_db.

  Seed: gains and noise depend only on it and on the symbol's index.

  y: [resources, receive antennas]. h: the gains, [edges, transmit antennas, receive antennas]. σ²: the noise variance that a detector should assume. Each has an item for each symbol.

  Fading: AWGN needs one transmit antenna, because without fading the receiver cannot tell antennas apart. K Factor is the line-of-sight power over the scattered power, linear.

  TDL-A, -B and -C: the tapped delay lines of 3GPP TR 38.901, with this RMS Delay Spread and Jakes's Doppler spectrum. Each resource has an equal part of the Subcarriers, and symbols fill one OFDM symbol after another.

  Own class: a Class in a Python File, with __init__(self, system, **options) and gains(self, rng, n). Options are written as m=2,k=3, or as 'm=%g' % m to follow a variable.

  Gains from a file: an array [n, edges, transmit antennas, receive antennas] in a .npy or .mat file. It starts again at its end. Variable chooses among several arrays.

  Block Length: the symbols for which the gains stay the same. Under TDL they change within a block, and 1 stands for 14 OFDM symbols. Blocks are independent.

  Resources: whether a user has the same gains on all its resources.

  Direction: in the downlink, all users on a resource pass through the same gains.

  Correlation: antennas i and j correlate by this value to the power |i-j|.

  Power Offsets: none, or one for each user, on top of the SNR.

  Estimation Error: the variance of the error in h, relative to the gain's power. σ² includes its effect.

file_format: 1
