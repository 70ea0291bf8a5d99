id: smscma_access_channel
label: SM-SCMA Access Channel
category: '[SM-SCMA]/Grant-free'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_access_link_0
  hide: part
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: x
  dtype: complex
  vlen: ${ link.system.tx_antennas * link.uses }

outputs:
- label: y
  dtype: complex
  vlen: ${ link.system.rx_antennas * link.uses }
- label: noise_var
  dtype: float

asserts:
- ${ isinstance(link, smscma.AccessLink) }
- ${ -100 <= snr_db <= 300 }

templates:
  imports: from gnuradio import smscma
  make: smscma.access_channel(${link}, ${snr_db}, ${seed})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  Gives each sender of a slot new gains and a power, as the link states them, and adds all senders and noise.

  SNR: of one sender, over all the slot's uses. It may change while the flowgraph runs. Eb/N0 is the SNR plus 10 log10(link.uses / link.code.info_bits).

  y: an item [Nr, uses] for each slot, with the tag senders. The receiver only copies that tag into its reports.

file_format: 1
