id: smscma_burst_transmitter
label: SM-SCMA Burst Transmitter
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
- id: continuous
  label: When Idle
  dtype: enum
  options: ['False', 'True']
  option_labels: [Pause, Send silence]
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: ${ 'all' if continuous == 'True' else 'part' }

inputs:
- id: in
  domain: message

outputs:
- label: out
  dtype: complex
  multiplicity: ${ link.system.tx_antennas }

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ 0 <= user < link.system.users }

templates:
  imports: from gnuradio import smscma
  make: smscma.burst_transmitter(${link}, ${user}, ${continuous}, ${length_tag})

documentation: |-
  Sends one user's packets as OFDM bursts, with a stream for each of its antennas. Amplitudes stay within 1.

  in: PDUs of bytes, or texts. The queue holds 8192. A message past that, or longer than the link's Payload Bytes, is dropped with a warning. For files use the Burst File Source, which cannot overflow.

  When Idle, Pause: only bursts come out. Each has the tags tx_sob, tx_eob and Length Tag, and tx_time if its PDU's metadata has one, as (whole seconds, fraction) or as seconds. A USRP Sink needs tx_time to start several antennas together, and with a length tag it needs it on every burst or on none. Soapy and IIO sinks ignore tx_time.

  When Idle, Send silence: the streams never pause and have no tags, and bursts begin at multiples of link.burst_samples. Use this to add several users in one flowgraph, or with radios that start at the same time.

file_format: 1
