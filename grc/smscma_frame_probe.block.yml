id: smscma_frame_probe
label: SM-SCMA Frame Probe
category: '[SM-SCMA]'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: frame_bits
  label: Frame Bits
  dtype: int
  default: 'smscma_code_0.info_bits'
- id: report
  label: Show
  dtype: enum
  options: [none, panel]
  option_labels: [Nothing, Qt panel]
  hide: part
- id: title
  label: Title
  dtype: string
  hide: ${ 'none' if report == 'panel' else 'all' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: ${ 'part' if report == 'panel' else 'all' }
- id: max_errors
  label: Max Errors
  dtype: real
  default: '0'
  hide: ${ 'none' if max_errors else 'part' }
- id: max_bits
  label: Max Bits
  dtype: real
  default: '0'
  hide: ${ 'none' if max_bits else 'part' }
- id: reset_on_change
  label: After a Change
  dtype: enum
  options: ['False', 'True']
  option_labels: [Keep counting, Start again]
  hide: part
- id: per_user
  label: Ports
  dtype: enum
  options: ['False', 'True']
  option_labels: [All users in one, One per user]
  hide: part

inputs:
- label: sent
  dtype: byte
  multiplicity: ${ system.users if per_user == 'True' else 1 }
- label: got
  dtype: byte
  multiplicity: ${ system.users if per_user == 'True' else 1 }

outputs:
- label: ber
  dtype: float
  optional: true

asserts:
- ${ isinstance(system, smscma.System) }
- ${ frame_bits >= 1 }
- ${ max_errors >= 0 and max_errors % 1 == 0 }
- ${ max_bits >= 0 and max_bits % 1 == 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.frame_probe(
        ${system},
        ${frame_bits},
        per_user=${per_user},
        max_errors=${max_errors},
        max_bits=${max_bits},
        reset_on_change=${reset_on_change},
    )
    % if report == 'panel':
    self._${id}_win = self.${id}.qwidget(${title})
    ${gui_hint() % ('self._%s_win' % id)}
    % endif
  callbacks:
  - self.${id}.set_limits(${max_errors}, ${max_bits})

documentation: |-
  Compares the bits that went into the SM-SCMA FEC Encoder with those that the decoder got: a frame of Frame Bits from each user in turn. It counts bit errors and frame errors, in total and for each user.

  Show: a Qt panel with the counts for each user, in a QT GUI flowgraph. With no errors it gives a 95% upper bound. That counts each set of all users' frames as one trial, since a failed frame has many wrong bits: so BER and FER have the same bound. A Python Snippet can print the same: self.ID.summary().

  Max Errors, Max Bits: counting ends at whichever comes first; 0 is no limit. The run ends once every probe that has a limit has reached it.

  After a Change: Start again resets the counts at the very symbol where the SNR, the channel or the detector was changed.

  ber: the running BER. It may stay unconnected.

file_format: 1
