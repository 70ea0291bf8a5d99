id: smscma_network_base_station
label: SM-SCMA Network Base Station
category: '[SM-SCMA]/Network'
flags: [python]

parameters:
- id: network
  label: Network
  dtype: raw
  default: smscma_network_0
  hide: part
- id: target_snr_db
  label: Target SNR (dB)
  dtype: real
  default: '20'
- id: folder
  label: Folder
  dtype: string
  hide: ${ 'none' if folder else 'part' }
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
  hide: part
- id: status_seconds
  label: Print Every (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if status_seconds else 'part' }
- id: panel
  label: Qt Table
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: ${ 'part' if panel == 'True' else 'all' }

inputs:
- label: in
  dtype: complex
  multiplicity: ${ network.link.system.rx_antennas }

outputs:
- id: pdus
  domain: message
  optional: true
- id: reports
  domain: message
  optional: true

asserts:
- ${ isinstance(network, smscma.Network) }
- ${ -100 <= target_snr_db <= 100 }
- ${ sample_rate >= 0 and status_seconds >= 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.network_base_station(
        ${network}, ${target_snr_db}, ${folder}, (${sample_rate}) or None, ${status_seconds}
    )
    % if panel == 'True':
    self._${id}_win = self.${id}.qwidget('Terminals')
    ${gui_hint() % ('self._%s_win' % id)}
    % endif
  callbacks:
  - self.${id}.set_target_snr_db(${target_snr_db})

documentation: |-
  The receiving half of a base station. It needs a Network Beacon with the same Network in its flowgraph, and no wire to it.

  pdus: each message, once, whole and in its terminal's order. The metadata holds the terminal's address, and its session: a number that is new after a restart. A Socket PDU block connects directly.

  reports: one for each burst of data, for a Monitor. Its users are the codebook's layers, which terminals take in turn.

  Target SNR: terminals that are louder are turned down. It may change while the flowgraph runs.

  Folder: where the terminals' files are saved. No file there is ever replaced by another.

  Print Every and Qt Table: show each terminal's timing advance, power, SNR, packets, retries and throughput. The throughput needs Sample Rate, or rx_rate tags.

file_format: 1
