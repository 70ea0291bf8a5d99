id: smscma_burst_downlink
label: SM-SCMA Burst Downlink
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: delay
  label: Last Path (samples)
  dtype: int
  default: '8'
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: 'None'
  hide: ${ 'part' if snr_db is None else 'none' }
- id: offset
  label: Common Offset
  dtype: real
  default: '0'
  hide: ${ 'none' if offset else 'part' }
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if doppler else 'part' }
- id: k_factor
  label: K Factor
  dtype: real
  default: '0'
  hide: ${ 'none' if k_factor else 'part' }
- id: clock_ppm
  label: Common Clock (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if clock_ppm else 'part' }
- id: user_clock_ppm
  label: User Clocks (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if user_clock_ppm else 'part' }
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '1e6'
  hide: part
- id: carrier_frequency
  label: Carrier Frequency
  dtype: real
  default: '0'
  hide: part

inputs:
- label: in
  dtype: complex

outputs:
- label: user
  dtype: complex
  multiplicity: ${ link.system.users }

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ 0 <= delay <= link.cyclic_prefix }
- ${ seed >= 0 }
- ${ doppler >= 0 and k_factor >= 0 and user_clock_ppm >= 0 }
- ${ sample_rate > 0 and carrier_frequency >= 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.burst_downlink(
        ${link}, ${delay}, ${seed},
        snr_db=${snr_db}, offset=${offset}, doppler=${doppler}, k_factor=${k_factor},
        clock_ppm=${clock_ppm}, user_clock_ppm=${user_clock_ppm},
        sample_rate=${sample_rate}, carrier_frequency=(${carrier_frequency}) or None,
    )
  callbacks:
  - self.${id}.set_snr_db(${snr_db})
  - self.${id}.set_offset(${offset})
  - self.${id}.set_doppler(${doppler})
  - self.${id}.set_k_factor(${k_factor})
  - self.${id}.set_clock_ppm(${clock_ppm})
  - self.${id}.set_user_clock_ppm(${user_clock_ppm})

documentation: |-
  Simulated air from the base station's Beacon to each user's SM-SCMA Terminal: what that terminal hears, on its own oscillator.

  The parameters are those of the Burst Multipath, which carries the answers back. Give both blocks the same values, so that each terminal has one oscillator for both directions.

file_format: 1
