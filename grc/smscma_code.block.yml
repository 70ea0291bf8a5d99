id: smscma_code
label: SM-SCMA Code
category: '[SM-SCMA]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: family
  label: Code
  dtype: enum
  options: [convolutional, ldpc, nr]
  option_labels: [Convolutional, LDPC from a file, 5G NR LDPC]
- id: info_bits
  label: Frame Bits
  dtype: int
  default: '1000'
  hide: ${ 'none' if family == 'convolutional' else 'all' }
- id: alist
  label: Matrix File
  dtype: file_open
  default: 'n_1800_k_0902_gap_28.alist'
  hide: ${ 'none' if family == 'ldpc' else 'all' }
- id: ldpc_iterations
  label: Iterations
  dtype: int
  default: '50'
  hide: ${ 'none' if family == 'ldpc' else 'all' }
- id: nr_info_bits
  label: Frame Bits
  dtype: int
  default: '512'
  hide: ${ 'none' if family == 'nr' else 'all' }
- id: nr_coded_bits
  label: Coded Bits
  dtype: int
  default: '1024'
  hide: ${ 'none' if family == 'nr' else 'all' }
- id: nr_iterations
  label: Iterations
  dtype: int
  default: '20'
  hide: ${ 'none' if family == 'nr' else 'all' }
- id: rv
  label: Redundancy Version
  dtype: int
  default: '0'
  hide: ${ 'part' if family == 'nr' else 'all' }

value: >-
  ${ smscma.LdpcCode(alist, ldpc_iterations) if family == 'ldpc' else
  smscma.NrLdpcCode(nr_info_bits, nr_coded_bits, nr_iterations, rv) if family == 'nr' else
  smscma.ConvolutionalCode(info_bits) }

asserts:
- ${ family != 'convolutional' or 8 <= info_bits <= 65536 }
- ${ family != 'ldpc' or ldpc_iterations >= 1 }
- ${ family != 'nr' or 1 <= nr_info_bits <= 8448 }
- ${ family != 'nr' or nr_coded_bits > nr_info_bits }
- ${ family != 'nr' or nr_iterations >= 1 }
- ${ family != 'nr' or 0 <= rv <= 3 }

templates:
  imports: from gnuradio import smscma
  var_make: |-
    % if family == 'ldpc':
    self.${id} = ${id} = smscma.LdpcCode(${alist}, ${ldpc_iterations})
    % elif family == 'nr':
    self.${id} = ${id} = smscma.NrLdpcCode(${nr_info_bits}, ${nr_coded_bits}, ${nr_iterations}, ${rv})
    % else:
    self.${id} = ${id} = smscma.ConvolutionalCode(${info_bits})
    % endif

documentation: |-
  An error-correcting code for the FEC Encoder, the FEC Decoder, the Iterative Receiver and the Burst Link. This variable cannot change while the flowgraph runs.

  Convolutional: rate 1/2 and constraint length 7, with six tail bits a frame.

  LDPC from a file: a parity-check matrix as an alist, .qc, .mat or .npy file, or the bare name of one in GNU Radio's share/gnuradio/fec/ldpc.

  5G NR LDPC: one code block of TS 38.212, with up to 8448 Frame Bits, matched to any number of Coded Bits.

  Give code.info_bits to the Frame Probe. Eb/N0 is the SNR less 10 log10(system.bits_per_user * code.rate).

file_format: 1
