id: smscma_burst_file_sink
label: SM-SCMA Burst File Sink
category: '[SM-SCMA]/Radio'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: smscma_burst_link_0
  hide: part
- id: folder
  label: Folder
  dtype: string
  default: 'received'
- id: count
  label: Stop After Files
  dtype: int
  default: '0'
  hide: ${ 'none' if count else 'part' }
- id: overwrite
  label: Existing Files
  dtype: enum
  options: ['False', 'True']
  option_labels: [Keep, Replace]
  hide: part
- id: metadata
  label: SigMF Metadata
  dtype: file_open
  hide: ${ 'none' if metadata else 'part' }

inputs:
- id: pdus
  domain: message

asserts:
- ${ isinstance(link, smscma.BurstLink) }
- ${ count >= 0 }

templates:
  imports: from gnuradio import smscma
  make: smscma.burst_file_sink(${link}, ${folder}, ${count}, ${overwrite}, ${metadata})

documentation: |-
  Writes the files in a Burst Receiver's PDUs, as a Burst File Source or terminals sent them. A file gets its name only if its checksum is right. Until then it is NAME.partial, with zeros for its lost packets, which further passes fill in. If one is left at the end, the program exits with status 1.

  Stop After Files: stops the flowgraph when so many different files have ended, which a radio's stream never does by itself. For a damaged one it waits until its user has been silent for 2 seconds, or has sent it 10 times. A stream that ends with fewer is an error. 0 sets no limit.

  Existing Files, Keep: a new file of the same name is saved as NAME-2, with a warning. With Replace, only a file whose checksum is right takes another's place.

  SigMF Metadata: only for samples that smscma send made. Its .sigmf-meta file lists their names and checksums.

file_format: 1
