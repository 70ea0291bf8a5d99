id: smscma_burst_file_source
label: SM-SCMA Burst File Source
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: alone
  label: Senders
  dtype: enum
  options: ['False', 'True']
  option_labels: [All users, One user]
  hide: part
- id: paths
  label: Files
  dtype: raw
  default: '["a.txt", "b.txt"]'
  hide: ${ 'all' if alone == 'True' else 'none' }
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if alone == 'True' else 'all' }
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if alone == 'True' else 'all' }
- id: passes
  label: Passes
  dtype: int
  default: '1'
  hide: ${ 'part' if passes == 1 else 'none' }

outputs:
- label: out
  dtype: complex
  multiplicity: ${ link.system.tx_antennas * (1 if alone == 'True' else link.system.users) }

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ link.payload_bytes >= 1 and passes >= 0 }
- ${ 0 <= user < link.system.users }

templates:
  imports: from gnuradio import smscma
  make: |-
    % if alone == 'True':
    smscma.burst_file_source(${link}, ${path}, ${user}, ${passes})
    % else:
    smscma.burst_file_source(${link}, ${paths}, None, ${passes})
    % endif

documentation: |-
  Sends a file for each user in bursts without a gap, and ends with the longest. A file is read only as fast as its samples are taken, so it may have any size. Its name, size and checksum follow it, for a Burst File Sink.

  Files: a list, from user 0 on. None or "" keeps a user silent.

  Passes: how often the files are sent; 0 is for ever. At the sink, each pass fills in the packets that others lost.

  out: user 0's antennas, then user 1's, and so on, as the Burst Multipath takes them. With One user, only that user's antennas, for a radio.

  This suits a lone user, or users who share a clock. On radios that run free, give each SM-SCMA Terminal its File instead.

file_format: 1
