id: smscma_code
label: SM-SCMA Code
category: '[SM-SCMA]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: family
  label: Code
  dtype: enum
  options: [convolutional, ldpc, nr, transport_block, polar, own]
  option_labels: [Convolutional, LDPC from a file, 5G NR LDPC, 5G NR transport block, 5G NR polar, Your own]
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
  hide: ${ 'none' if family in ('nr', 'transport_block', 'polar') else 'all' }
- id: nr_coded_bits
  label: Coded Bits
  dtype: int
  default: '1024'
  hide: ${ 'none' if family in ('nr', 'transport_block', 'polar') else 'all' }
- id: nr_iterations
  label: Iterations
  dtype: int
  default: '20'
  hide: ${ 'none' if family in ('nr', 'transport_block') else 'all' }
- id: rv
  label: Redundancy Versions
  dtype: raw
  default: '0'
  hide: ${ 'part' if family in ('nr', 'transport_block') else 'all' }
- id: base_graph
  label: Base Graph
  dtype: raw
  default: 'None'
  hide: ${ 'part' if family == 'nr' else 'all' }
- id: modulation_bits
  label: Modulation Bits
  dtype: int
  default: '2'
  hide: ${ 'part' if family == 'transport_block' else 'all' }
- id: list_size
  label: List Size
  dtype: int
  default: '8'
  hide: ${ 'none' if family == 'polar' else 'all' }
- id: crc
  label: CRC Bits
  dtype: int
  default: '11'
  hide: ${ 'part' if family == 'polar' else 'all' }
- id: own_file
  label: File
  dtype: file_open
  hide: ${ 'none' if family == 'own' else 'all' }
- id: own_class
  label: Class
  dtype: string
  hide: ${ 'none' if family == 'own' else 'all' }
- id: own_options
  label: Options
  dtype: string
  hide: ${ 'none' if family == 'own' else 'all' }

value: >-
  ${ smscma.LdpcCode(alist, ldpc_iterations) if family == 'ldpc' else
  smscma.NrLdpcCode(nr_info_bits, nr_coded_bits, nr_iterations, rv, base_graph) if family == 'nr' else
  smscma.NrTransportBlock(nr_info_bits, nr_coded_bits, modulation_bits, rv, nr_iterations) if family == 'transport_block' else
  smscma.PolarCode(nr_info_bits, nr_coded_bits, list_size, crc) if family == 'polar' else
  smscma.make_code((own_file + ':' + own_class + ':' + own_options).removesuffix(':')) if family == 'own' else
  smscma.ConvolutionalCode(info_bits) }

asserts:
- ${ family != 'convolutional' or 8 <= info_bits <= 65536 }
- ${ family != 'ldpc' or ldpc_iterations >= 1 }
- ${ family != 'nr' or 1 <= nr_info_bits <= 8448 }
- ${ family != 'polar' or 1 <= list_size <= 64 }
- ${ family != 'own' or (own_file.lower().endswith('.py') and own_class.isidentifier()) }

templates:
  imports: from gnuradio import smscma
  var_make: |-
    % if family == 'ldpc':
    self.${id} = ${id} = smscma.LdpcCode(${alist}, ${ldpc_iterations})
    % elif family == 'nr':
    self.${id} = ${id} = smscma.NrLdpcCode(${nr_info_bits}, ${nr_coded_bits}, ${nr_iterations}, rv=(${rv}), base_graph=${base_graph})
    % elif family == 'transport_block':
    self.${id} = ${id} = smscma.NrTransportBlock(${nr_info_bits}, ${nr_coded_bits}, ${modulation_bits}, rv=(${rv}), iterations=${nr_iterations})
    % elif family == 'polar':
    self.${id} = ${id} = smscma.PolarCode(${nr_info_bits}, ${nr_coded_bits}, ${list_size}, ${crc})
    % elif family == 'own':
    self.${id} = ${id} = smscma.make_code((${own_file} + ':' + ${own_class} + ':' + ${own_options}).removesuffix(':'))
    % else:
    self.${id} = ${id} = smscma.ConvolutionalCode(${info_bits})
    % endif

documentation: |-
  An error-correcting code for the FEC Encoder, the FEC Decoder, the Iterative Receiver and the Burst Link. This variable cannot change while the flowgraph runs.

  Convolutional: rate 1/2 and constraint length 7, with six tail bits a frame.

  LDPC from a file: a parity-check matrix as an alist, .qc, .mat or .npy file, or the bare name of one in GNU Radio's share/gnuradio/fec/ldpc.

  5G NR LDPC: one code block of TS 38.212, with up to 8448 Frame Bits, matched to any number of Coded Bits. With several Redundancy Versions, such as [0, 2], a frame holds Coded Bits for each. Base Graph is 1, 2, or None for the standard's rule.

  5G NR transport block: the same code with a CRC, segments and the bit interleaver.

  5G NR polar: the uplink code, for 20 to 1012 Frame Bits, with a CRC of 11, 16 or 24 bits and a list decoder.

  Your own: a class with info_bits, coded_bits, encode and decode. Options go to its constructor, as in times=3,bits=100.

  Give code.info_bits to the Frame Probe. Eb/N0 is the SNR less 10 log10(system.bits_per_user * code.rate).

file_format: 1
