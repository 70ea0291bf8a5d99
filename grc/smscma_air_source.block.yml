id: smscma_air_source
label: SM-SCMA Air Source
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

outputs:
- label: out
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ 0 <= number < 256 and 1 <= channels <= 256 }

templates:
  imports: from gnuradio import smscma
  make: smscma.air_source(${address}, ${number if role == 'terminal' else None}, ${channels})

documentation: |-
  Stands in for a USRP Source. It gives what a virtual radio hears in the air that the command smscma air plays, and waits while there is none.

  Air Address: blank for that command's default, or a port on loopback, or a ZeroMQ endpoint.

  Radio and Number: give the Air Sink of the same radio the same. Each number has its own paths and oscillator.

  Channels: the base station's are its receive antennas. A terminal hears the base station on its first, and silence on any other.

  The first sample is tagged rx_time and rx_rate. If the flowgraph falls too far behind, samples are lost, the block prints O, and the next sample is tagged again.

file_format: 1
