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
- id: power_offsets_db
  label: Users' Powers (dB)
  category: Flaws
  dtype: raw
  default: '[]'
  hide: part
- id: user_delays
  label: Users' Delays (samples)
  category: Flaws
  dtype: raw
  default: '[]'
  hide: part
- id: leakage_db
  label: Carrier Leakage (dBc)
  category: Flaws
  dtype: raw
  default: 'None'
  hide: part
- id: leakage_offset
  label: Leakage Offset
  category: Flaws
  dtype: real
  default: '0'
  hide: part
- id: iq_gain_db
  label: IQ Gain (dB)
  category: Flaws
  dtype: real
  default: '0'
  hide: part
- id: iq_phase_deg
  label: IQ Phase (deg)
  category: Flaws
  dtype: real
  default: '0'
  hide: part
- id: phase_noise_deg
  label: Phase Noise (deg RMS)
  category: Flaws
  dtype: real
  default: '0'
  hide: part
- id: phase_noise_bandwidth
  label: Phase Noise Bandwidth (Hz)
  category: Flaws
  dtype: real
  default: '1e4'
  hide: part
- id: clip_level
  label: Clip Level
  category: Flaws
  dtype: raw
  default: 'None'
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
        power_offsets_db=${power_offsets_db},
        user_delays=${user_delays},
        leakage_db=${leakage_db},
        leakage_offset=${leakage_offset},
        iq_gain_db=${iq_gain_db},
        iq_phase_deg=${iq_phase_deg},
        phase_noise_deg=${phase_noise_deg},
        phase_noise_bandwidth=${phase_noise_bandwidth},
        clip_level=${clip_level},
    )
  callbacks:
  - self.${id}.set_snr_db(${snr_db})
  - self.${id}.set_offset(${offset})
  - self.${id}.set_doppler(${doppler})
  - self.${id}.set_k_factor(${k_factor})
  - self.${id}.set_clock_ppm(${clock_ppm})
  - self.${id}.set_user_clock_ppm(${user_clock_ppm})
  - self.${id}.set_power_offsets_db(${power_offsets_db})
  - self.${id}.set_user_delays(${user_delays})
  - self.${id}.set_leakage_db(${leakage_db})
  - self.${id}.set_leakage_offset(${leakage_offset})
  - self.${id}.set_iq_gain_db(${iq_gain_db})
  - self.${id}.set_iq_phase_deg(${iq_phase_deg})
  - self.${id}.set_phase_noise_deg(${phase_noise_deg})
  - self.${id}.set_phase_noise_bandwidth(${phase_noise_bandwidth})
  - self.${id}.set_clip_level(${clip_level})

documentation: |-
  Simulated air from the base station's Beacon to each user's SM-SCMA Terminal: what that terminal hears, on its own oscillator.

  The parameters are those of the Burst Multipath, which carries the answers back. Give both blocks the same values, so that each terminal has one oscillator for both directions. A delay in both makes a terminal twice as late.

file_format: 1
