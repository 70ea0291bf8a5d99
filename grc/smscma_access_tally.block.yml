id: smscma_access_tally
label: QT GUI SM-SCMA Access Tally
category: '[SM-SCMA]/Grant-free'
flags: [python]

parameters:
- id: title
  label: Title
  dtype: string
  default: Latest slot
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: reports
  domain: message

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.access_tally()
    self._${id}_win = self.${id}.qwidget(${title})
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows who sent, who was found and who was decoded in the latest slot of an Access Receiver, with a column for each device. Below are the means of the last 20 slots.

file_format: 1
