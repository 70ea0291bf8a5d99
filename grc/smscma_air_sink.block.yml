id: smscma_air_sink
label: SM-SCMA Air Sink
category: '[SM-SCMA]/Radio'
flags: [python, throttle]

parameters:
- id: address
  label: Air Address
  dtype: string
  hide: ${ 'none' if address else 'part' }
- id: role
  label: Radio
  dtype: enum
  options: [base, terminal]
  option_labels: [Base station, Terminal]
- id: number
  label: Number
  dtype: int
  default: '0'
  hide: ${ 'none' if role == 'terminal' else 'all' }
- id: channels
  label: Channels
  dtype: int
  default: '1'
- id: length_tag
  label: Length Tag
  dtype: string
  hide: ${ 'none' if length_tag else 'part' }
- id: underflow_policy
  label: If Late, Drop
  dtype: enum
  options: [next_packet, next_burst]
  option_labels: [The late packets, The whole burst]

inputs:
- label: in
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ 0 <= number < 256 and 1 <= channels <= 256 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.air_sink(
        ${address}, ${number if role == 'terminal' else None}, ${channels},
        ${length_tag}, '${underflow_policy}'
    )

documentation: |-
  Stands in for a USRP Sink. It sends into the air that the command smscma air plays, and waits while there is none.

  Air Address, Radio and Number: as for the Air Source.

  Channels: a terminal's are its transmit antennas. The base station sends from its first only. I and Q are clipped at 1.

  A burst runs from tx_sob to tx_eob, or with a Length Tag for the length that this tag gives. It leaves at its tx_time, or else at once. A stream without tags is one long burst.

  If Late, Drop: a burst that comes after its time prints L. By UHD's default, underflow_policy=next_packet, it loses only its late packets of 2048 samples, and the rest disturbs other users. With next_burst it is dropped whole. A burst without a time that runs out of samples prints U.

file_format: 1
