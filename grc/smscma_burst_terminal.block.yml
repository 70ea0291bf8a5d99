id: smscma_burst_terminal
label: SM-SCMA Terminal
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: user
  label: User
  dtype: int
  default: '0'
- id: carrier_frequency
  label: Carrier Frequency
  dtype: real
  default: '0'
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
  hide: part
- id: timed
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Continuous, Timed bursts]
  hide: ${ 'none' if timed == 'True' else 'part' }
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if path else 'part' }
- id: idle_text
  label: Idle Text
  dtype: string
  hide: ${ 'all' if path else 'none' if idle_text else 'part' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: 'packet_len'
  hide: ${ 'part' if timed == 'True' else 'all' }
- id: status_seconds
  label: Print Status (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if status_seconds else 'part' }

inputs:
- label: heard
  dtype: complex
- id: in
  domain: message
  optional: true

outputs:
- label: out
  dtype: complex
  multiplicity: ${ link.system.tx_antennas }

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ 0 <= user < link.system.users }
- ${ carrier_frequency >= 0 and sample_rate >= 0 and status_seconds >= 0 }
- ${ sample_rate > 0 or carrier_frequency == 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.burst_terminal(
        ${link}, ${user}, (${carrier_frequency}) or None, (${sample_rate}) or None,
        ${timed}, ${path}, ${idle_text}, ${length_tag}, ${status_seconds}
    )

documentation: |-
  One user on a radio that runs free. It listens for the base station's beacons, takes its time and frequency from each, and answers it with one packet. Without beacons it is silent, and keeps its packets.

  heard: one receive antenna.

  in: PDUs of bytes, or texts. The queue holds 8192. A message past that, or longer than the link's Payload Bytes, is dropped with a warning.

  File: sent in place of messages, for a Burst File Sink. It is read only as fast as beacons come, so it may have any size. The block ends when all terminals in its flowgraph have sent their files.

  Idle Text: sent whenever no message waits, so that the base station can watch the link.

  Print Status: every so many seconds, a line with the beacons heard, their SNR and offset, and the queue. For a QT GUI Label, let a Function Probe call status.

  Carrier Frequency and Sample Rate, in Hz: given both, it takes out its sample clock's error too.

  Output, Continuous: a sample goes out for each that comes in. This is for simulations.

  Output, Timed bursts: for a USRP. Only bursts come out, tagged tx_sob, tx_eob, Length Tag and a tx_time that follows from the source's rx_time. The link's Reply Delay must cover the host's latency. While the sink is blocked, the terminal goes on listening and keeps its packets. Soapy and IIO sinks ignore tx_time, so they cannot be terminals.

file_format: 1
