id: smscma_burst_monitor
label: SM-SCMA Monitor
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: show
  label: Show
  dtype: enum
  options: [panel, text]
  option_labels: [Qt panel, Printed text]
- id: print_seconds
  label: Print Every (s)
  dtype: real
  default: '5'
  hide: ${ 'none' if show == 'text' else 'all' }
- id: title
  label: Title
  dtype: string
  default: Monitor
  hide: ${ 'part' if show == 'panel' else 'all' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: ${ 'part' if show == 'panel' else 'all' }

inputs:
- id: reports
  domain: message

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ print_seconds >= 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    % if show == 'panel':
    smscma.burst_monitor(${link})
    self._${id}_win = self.${id}.qwidget(${title})
    ${gui_hint() % ('self._%s_win' % id)}
    % else:
    smscma.burst_monitor(${link}, ${print_seconds})
    % endif

documentation: |-
  Shows the state of the link, and names the likely cause of any trouble in a sentence. Connect a receiver's reports, and give it that receiver's Link.

  For each antenna: the spectrum, the level and the noise in dBFS, and the share of clipped samples. For each user: timing, frequency offset, SNR, and its constellation with the other users taken out.

  It knows clipping, too little gain, a dead or noisy antenna, a late user, a strong user whose IQ imbalance or phase noise drowns a weak one, two terminals with one number, and settings that differ from the sender's.

  Show: Printed text needs no window. It is printed every so many seconds, and when the flowgraph ends.

  It examines four bursts a second, and judges by the last eight.

file_format: 1
