title: gr-smscma
version: 0.2.0
brief: Uplink spatial-modulation sparse code multiple access (SM-SCMA)
tags: [sdr, scma, noma, spatial modulation, mimo, ofdm]
author:
  - The gr-smscma developers
copyright_owner:
  - The gr-smscma developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Transmitter, fading channels, multi-user detectors (SUD, MSUD, FCSD, MPA, max-log MPA and exact
  ML), error probes, coded links and OFDM bursts, as Python blocks over a SIMD core.
file_format: 1
