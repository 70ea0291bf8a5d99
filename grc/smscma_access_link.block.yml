id: smscma_access_link
label: SM-SCMA Access Link
category: '[SM-SCMA]/Grant-free'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: fec_code
  label: Code
  dtype: raw
  default: '"polar:160,576:crc=16"'
- id: devices
  label: Devices
  dtype: int
  default: '256'
- id: pilots
  label: Pilots
  dtype: int
  default: '192'
- id: pilot_share
  label: Pilot Share
  dtype: real
  default: '0.2'
- id: power_spread_db
  label: Power Spread (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if power_spread_db else 'part' }
- id: detector
  label: Detector
  dtype: string
  default: auto
  hide: part
- id: fading
  label: Fading
  dtype: enum
  options: [rayleigh, awgn, tdl-a, tdl-b, tdl-c]
  option_labels: [Rayleigh, AWGN, TDL-A, TDL-B, TDL-C]
- id: delay_spread
  label: Delay Spread (s)
  dtype: real
  default: 300e-9
  hide: ${ 'none' if fading.startswith('tdl') else 'all' }
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if fading.startswith('tdl') else 'all' }
- id: subcarrier_spacing
  label: Subcarrier Spacing (Hz)
  dtype: real
  default: 15e3
  hide: ${ 'none' if fading.startswith('tdl') else 'all' }
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '48'
  hide: ${ 'none' if fading.startswith('tdl') else 'all' }

value: >-
  ${ smscma.access_link(system, fec_code, devices, pilots, pilot_share, power_spread_db, detector,
  fading, delay_spread, doppler, subcarrier_spacing, subcarriers) }

asserts:
- ${ isinstance(system, smscma.System) }
- ${ 1 <= devices <= 65536 }
- ${ pilots > 0 and pilots % system.tx_antennas == 0 }
- ${ not fading.startswith('tdl') or pilots % subcarriers == 0 }
- ${ 0 < pilot_share < 1 }

templates:
  imports: from gnuradio import smscma
  # No keywords: Companion would take them for variables of the same names.
  var_make: |-
    self.${id} = ${id} = smscma.access_link(
        ${system}, ${fec_code}, ${devices}, ${pilots}, ${pilot_share}, ${power_spread_db},
        ${detector}, '${fading}', ${delay_spread}, ${doppler}, ${subcarrier_spacing}, ${subcarriers}
    )

documentation: |-
  States the format of a grant-free slot once. Give this variable's ID to every access block. It cannot change while the flowgraph runs.

  Code: the ID of an SM-SCMA Code, or a spelling in quotes. It needs a check, such as a CRC. A packet carries its information bits, rounded down to whole bytes.

  Devices: how many might send. Each has its own preamble.

  Pilots: the uses of a slot that hold preambles. They must be a multiple of the transmit antennas, and under TDL of the subcarriers. Pilot Share is their part of a sender's energy.

  Power Spread: each sender's power is uniform in decibels over this width.

  Detector: auto, a spelling such as kbest:32, or file.py:Class.

  Fading: what the Access Channel simulates, and the Access Receiver expects. For any other smscma.ChannelModel, put smscma.AccessLink(...) in a plain Variable.

file_format: 1
