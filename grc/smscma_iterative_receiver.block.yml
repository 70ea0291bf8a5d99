id: smscma_iterative_receiver
label: SM-SCMA Iterative Receiver
category: '[SM-SCMA]'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: code
  label: Code
  dtype: raw
  default: 'smscma_code_0'
  hide: part
- id: algorithm
  label: Detector
  dtype: raw
  default: "'mpa:3'"
- id: rounds
  label: Rounds
  dtype: int
  default: '6'
- id: per_user
  label: Ports
  dtype: enum
  options: ['False', 'True']
  option_labels: [All users in one, One per user]
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
# Toggle Sink Bus then joins y, h and σ² in one wire.
- id: bus_structure_sink
  label: Bus
  dtype: raw
  default: '[[0, 1, 2]]'
  hide: all

inputs:
- label: y
  dtype: complex
  vlen: ${ system.resources * system.rx_antennas }
- label: h
  dtype: complex
  vlen: ${ system.edges * system.tx_antennas * system.rx_antennas }
- label: σ²
  dtype: float

outputs:
- label: data
  dtype: byte
  multiplicity: ${ system.users if per_user == 'True' else 1 }

asserts:
- ${ isinstance(system, smscma.System) }
- ${ isinstance(code, (str, smscma.fec.Code)) }
- ${ 1 <= rounds <= 100 }
- ${ threads >= 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.iterative_receiver(
        ${system},
        ${code},
        ${algorithm},
        rounds=${rounds},
        per_user=${per_user},
        threads=${threads},
    )
  callbacks:
  - set_algorithm(${algorithm})
  - set_rounds(${rounds})

documentation: |-
  Detects and decodes in turns, from the received samples y, the gains h and the noise variance σ² to the bits that the SM-SCMA FEC Encoder took.

  A round is one detection and one decoding. Each later round tells the detector what the decoder found. A frame whose checks all hold takes no further round.

  Detector: a soft detector's spelling, such as 'mpa:3', 'ep:10' or 'file.py:Class', or a detector object. None takes 'mpa:3', or 'kbest:64' on a system that is too large for that.

  Detector and Rounds may change while it runs. The first bit after a change carries the tag detector. Threads are the detector's; 0 is one for each core.

  data: a byte for each bit. A frame from each user in turn, or on a port each.

file_format: 1
