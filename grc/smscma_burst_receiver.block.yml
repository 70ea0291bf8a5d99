id: smscma_burst_receiver
label: SM-SCMA Burst Receiver
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: choice
  label: Algorithm
  dtype: enum
  options: [typed, sud, 'msud:4', fcsd, 'mpa:5', 'maxlog:5', ml, 'kbest:64', 'ep:10',
    mmse, mmse-sic]
  option_labels: [As typed below, sud, 'msud:4', fcsd, 'mpa:5', 'maxlog:5', ml, 'kbest:64', 'ep:10',
    mmse, mmse-sic]
  hide: ${ 'part' if choice == 'typed' else 'none' }
- id: algorithm
  label: Detector
  dtype: string
  default: 'mpa:5'
  hide: ${ 'none' if choice == 'typed' else 'all' }
- id: rounds
  label: Rounds
  dtype: int
  default: '0'
  hide: ${ 'none' if rounds else 'part' }
- id: threads
  label: Threads
  dtype: raw
  default: 'None'
  hide: ${ 'part' if threads is None else 'none' }
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
  hide: part

inputs:
- label: in
  dtype: complex
  multiplicity: ${ link.system.rx_antennas }

outputs:
- id: pdus
  domain: message
  optional: true
- id: reports
  domain: message
  optional: true

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ rounds >= 0 and (threads or 0) >= 0 and sample_rate >= 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.burst_receiver(
        ${link}, ${algorithm if choice == 'typed' else repr(str(choice))},
        (${rounds}) or None, ${threads}, (${sample_rate}) or None
    )
  callbacks:
  - self.${id}.set_algorithm(${algorithm if choice == 'typed' else repr(str(choice))})
  - self.${id}.set_rounds((${rounds}) or None)

documentation: |-
  Finds bursts in the antennas' samples, at any scale, and gives a PDU for each packet whose CRC is good.

  pdus: the metadata is user, sequence (a gap is a loss), snr_db, frequency_offset (in subcarrier spacings), start (the burst's first sample) and, if the source gives rx_time tags, the burst's rx_time.

  reports: a dictionary for each burst, also if no packet in it is good. The Packet Tally shows CRC failures and channel responses from it. While a Monitor is in the flowgraph, a few also carry samples, and then they come without users too.

  Detector: pick one under Algorithm, or type any spelling, such as sud, msud:4, fcsd, mpa:5, maxlog:5, ml, kbest:64, ep:10, mmse, mmse-sic or file.py:Class. On a system that is too large for mpa:5, that default gives way to kbest:64, with a warning.

  Rounds: of detection and decoding, if the link has a code. 0 takes the link's. Detector and Rounds may change while the flowgraph runs.

  Threads: None uses two, or one for a detector or code of your own. 0 uses every core. The packets are the same for any number.

  Sample Rate: needed only if the source gives rx_time tags without rx_rate, or is resampled.

file_format: 1
