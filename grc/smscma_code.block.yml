id: smscma_code
label: SM-SCMA Code
category: '[SM-SCMA]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: family
  label: Code
  dtype: enum
  options: [convolutional, ldpc]
  option_labels: [Convolutional, LDPC]
- id: info_bits
  label: Frame Bits
  dtype: int
  default: '1000'
  hide: ${ 'none' if family == 'convolutional' else 'all' }
- id: alist
  label: Alist File
  dtype: file_open
  default: 'n_1800_k_0902_gap_28.alist'
  hide: ${ 'none' if family == 'ldpc' else 'all' }
- id: ldpc_iterations
  label: Iterations
  dtype: int
  default: '50'
  hide: ${ 'none' if family == 'ldpc' else 'all' }

value: >-
  ${ smscma.LdpcCode(alist, ldpc_iterations) if family == 'ldpc' else
  smscma.ConvolutionalCode(info_bits) }

asserts:
- ${ family != 'convolutional' or 8 <= info_bits <= 65536 }
- ${ family != 'ldpc' or ldpc_iterations >= 1 }

templates:
  imports: from gnuradio import smscma
  var_make: |-
    % if family == 'ldpc':
    self.${id} = ${id} = smscma.LdpcCode(${alist}, ${ldpc_iterations})
    % else:
    self.${id} = ${id} = smscma.ConvolutionalCode(${info_bits})
    % endif

documentation: |-
  A stock gr-fec code for the SM-SCMA FEC Encoder and Decoder. It cannot change while the flowgraph runs.

  Convolutional: rate 1/2 and constraint length 7, with six tail bits a frame.

  LDPC: any alist file, or the bare name of one in GNU Radio's share/gnuradio/fec/ldpc.

  Give code.llr_scale and code.llr_clip to the detector, and code.info_bits to the Frame Probe. Eb/N0 is the SNR less 10 log10(system.bits_per_user * code.rate).

file_format: 1
