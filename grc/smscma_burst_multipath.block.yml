id: smscma_burst_multipath
label: SM-SCMA Burst Multipath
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
- id: user_offset
  label: User Offset
  dtype: real
  default: '0.005'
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
- id: noise_offsets_db
  label: Antennas' Noise (dB)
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
  multiplicity: ${ link.system.users * link.system.tx_antennas }

outputs:
- label: out
  dtype: complex
  multiplicity: ${ link.system.rx_antennas }

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ 0 <= delay <= link.cyclic_prefix }
- ${ 0 <= user_offset <= 1 }
- ${ seed >= 0 }
- ${ doppler >= 0 and k_factor >= 0 and user_clock_ppm >= 0 }
- ${ sample_rate > 0 and carrier_frequency >= 0 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.burst_multipath(
        ${link}, ${delay}, ${user_offset}, ${seed},
        snr_db=${snr_db}, offset=${offset}, doppler=${doppler}, k_factor=${k_factor},
        clock_ppm=${clock_ppm}, user_clock_ppm=${user_clock_ppm},
        sample_rate=${sample_rate}, carrier_frequency=(${carrier_frequency}) or None,
        power_offsets_db=${power_offsets_db},
        user_delays=${user_delays},
        noise_offsets_db=${noise_offsets_db},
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
  - self.${id}.set_user_offset(${user_offset})
  - self.${id}.set_offset(${offset})
  - self.${id}.set_doppler(${doppler})
  - self.${id}.set_k_factor(${k_factor})
  - self.${id}.set_clock_ppm(${clock_ppm})
  - self.${id}.set_user_clock_ppm(${user_clock_ppm})
  - self.${id}.set_power_offsets_db(${power_offsets_db})
  - self.${id}.set_user_delays(${user_delays})
  - self.${id}.set_noise_offsets_db(${noise_offsets_db})
  - self.${id}.set_leakage_db(${leakage_db})
  - self.${id}.set_leakage_offset(${leakage_offset})
  - self.${id}.set_iq_gain_db(${iq_gain_db})
  - self.${id}.set_iq_phase_deg(${iq_phase_deg})
  - self.${id}.set_phase_noise_deg(${phase_noise_deg})
  - self.${id}.set_phase_noise_bandwidth(${phase_noise_bandwidth})
  - self.${id}.set_clip_level(${clip_level})

documentation: |-
  Simulated air between all transmit and receive antennas. All values but Last Path, Seed, Sample Rate and Carrier Frequency may change while the flowgraph runs.

  in: user 0's antennas, then user 1's, and so on. Their streams must not pause: use terminals with a continuous output, transmitters that send silence when idle, or a Burst File Source.

  Last Path: each user arrives up to half of this late, and has a Rayleigh path at every sample from then to here.

  SNR: Es/σ² on the carriers. None adds no noise.

  Common Offset and User Offset, in subcarrier spacings: all users' frequency is off by the first, and each user's by up to the second more.

  Doppler: the paths' largest shift. 11 Hz is a walk at 2.45 GHz.

  K Factor: the power of a line of sight over that of the other paths, not in dB. It is a plane wave at random angles, not the all-ones path of the SM-SCMA Channel.

  Common Clock and User Clocks: all users' sample clocks are fast by the first, and each user's is off by up to the second more. With a Carrier Frequency in Hz, a user's carrier is off by as many ppm as its clock. With a clock error the last 24 samples never come out, so end a finite stream with silence.

  Flaws: Users' Powers and Delays are lists with a value for each user, and Antennas' Noise has one for each output. Every transmitter has the Carrier Leakage, IQ Gain, IQ Phase and Phase Noise. Leakage Offset puts each leak up to so many subcarriers off centre; terminals' leaks lie off centre without it. The outputs' I and Q saturate at Clip Level.

file_format: 1
