id: smscma_burst_beacon
label: SM-SCMA Beacon
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: period
  label: Period (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if period else 'part' }
- id: enabled
  label: Enabled
  dtype: raw
  default: 'True'
- id: timed
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Continuous, Timed bursts]
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
  hide: ${ 'part' if timed == 'True' else 'all' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: 'packet_len'
  hide: ${ 'part' if timed == 'True' else 'all' }

inputs:
- label: clock
  dtype: complex
  hide: ${ timed != 'True' }

outputs:
- label: out
  dtype: complex

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ period == 0 or period >= max(link.burst_samples, link.beacon_samples) + link.cyclic_prefix }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.burst_beacon(
        ${link}, (${period}) or None, ${enabled}, ${timed}, (${sample_rate}) or None, ${length_tag}
    )
  callbacks:
  - self.${id}.set_enabled(${enabled})

documentation: |-
  The sending half of a base station; a Burst Receiver is the other. It sends beacons from one antenna, and each SM-SCMA Terminal answers each beacon with one packet.

  Period: from one beacon to the next. 0 just holds a beacon and its answer: link.reply_delay + link.burst_samples + link.fft_size. A period down to a burst and a prefix suits a base station that sends and receives on different frequencies.

  Enabled: may change while the flowgraph runs. Without beacons, terminals are silent and keep their packets.

  Output, Continuous: silence fills the gaps. Use it in a simulation, or with a radio that cannot time its bursts.

  Output, Timed bursts: connect one of a USRP Source's streams to clock. Only beacons come out, tagged tx_sob, tx_eob, Length Tag and tx_time, one reply delay ahead of the radio's time. Sample Rate may stay 0 if the source gives rx_rate tags.

file_format: 1
