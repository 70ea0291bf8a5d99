id: smscma_ber_curve
label: QT GUI SM-SCMA BER Curve
category: '[SM-SCMA]'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: snrs_db
  label: SNRs (dB)
  dtype: real_vector
  default: '[0, 2, 4, 6, 8, 10]'
- id: labels
  label: Labels
  dtype: raw
  default: "['MPA']"
  hide: part
- id: title
  label: Title
  dtype: string
  hide: part
- id: max_errors
  label: Max Errors
  dtype: real
  default: '200'
- id: max_bits
  label: Max Bits
  dtype: real
  default: '1e7'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: sent
  dtype: byte
- label: got
  dtype: byte
  multiplicity: ${ len(labels) }

outputs:
- id: snr_db
  domain: message

asserts:
- ${ isinstance(system, smscma.System) }
- ${ len(snrs_db) >= 1 }
- ${ isinstance(labels, (list, tuple)) and len(labels) >= 1 }
- ${ max_errors >= 0 and max_errors % 1 == 0 }
- ${ max_bits >= 0 and max_bits % 1 == 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.ber_curve(${system}, ${snrs_db}, ${labels}, ${max_errors}, ${max_bits})
    self._${id}_win = self.${id}.qwidget(${title})
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - self.${id}.set_limits(${max_errors}, ${max_bits})

documentation: |-
  Draws BER against SNR while it is measured, a curve for each of Labels.

  Connect the sent bits, each detector's bits, and the snr_db output to the channel's snr_db input. The block asks for one of SNRs after another. It moves on when every detector has Max Errors, or after Max Bits. After the last SNR the run ends, and the picture stays.

  A point without errors is drawn hollow, at its 95% upper bound. Save writes the counts to a .csv file, or the picture to a .png, .pdf or .svg file.

file_format: 1
