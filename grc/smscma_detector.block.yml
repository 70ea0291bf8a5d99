id: smscma_detector
label: SM-SCMA Detector
category: '[SM-SCMA]'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: smscma_system_0
  hide: part
- id: algorithm
  label: Algorithm
  dtype: enum
  default: mpa
  options: [sud, msud, fcsd, radius, mpa, maxlog, ml, kbest, ep, mmse, mmse-sic, own, spelling]
  option_labels: [SUD, MSUD, FCSD, FCSD by radius, MPA, Max-log MPA, Exact ML, K-best, EP, MMSE, MMSE-SIC, Own class, By spelling]
- id: msud_iterations
  label: Iterations
  dtype: int
  default: '4'
  hide: ${ 'none' if algorithm == 'msud' else 'all' }
- id: survivors
  label: Survivors
  dtype: int_vector
  hide: ${ 'all' if algorithm != 'fcsd' else 'none' if len(survivors) else 'part' }
- id: radii
  label: Radii (σ²)
  dtype: real_vector
  default: '[12, 18, 24]'
  hide: ${ 'none' if algorithm == 'radius' else 'all' }
- id: radius_nodes
  label: Max Nodes
  dtype: int
  default: '1024'
  hide: ${ 'part' if algorithm == 'radius' else 'all' }
- id: mpa_iterations
  label: Iterations
  dtype: int
  default: '5'
  hide: ${ 'none' if algorithm in ('mpa', 'maxlog') else 'all' }
- id: ml_nodes
  label: Node Budget
  dtype: int
  default: '2**24'
  hide: ${ 'part' if algorithm == 'ml' else 'all' }
- id: kbest_survivors
  label: Survivors
  dtype: int
  default: '64'
  hide: ${ 'none' if algorithm == 'kbest' else 'all' }
- id: ep_iterations
  label: Iterations
  dtype: int
  default: '10'
  hide: ${ 'none' if algorithm == 'ep' else 'all' }
- id: ep_damping
  label: Damping
  dtype: real
  default: '0.3'
  hide: ${ 'part' if algorithm == 'ep' else 'all' }
- id: own_file
  label: File
  dtype: file_open
  hide: ${ 'none' if algorithm == 'own' else 'all' }
- id: own_class
  label: Class
  dtype: string
  hide: ${ 'none' if algorithm == 'own' else 'all' }
- id: own_options
  label: Options
  dtype: string
  hide: ${ 'none' if algorithm == 'own' else 'all' }
- id: spelling
  label: Spelling
  dtype: raw
  default: "'mpa:5'"
  hide: ${ 'none' if algorithm == 'spelling' else 'all' }
- id: soft
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Bits, LLRs]
  hide: ${ 'none' if soft == 'True' else 'part' }
- id: llr_scale
  label: LLR Scale
  dtype: real
  default: '1'
  hide: ${ 'none' if soft == 'True' else 'all' }
- id: llr_clip
  label: LLR Clip
  dtype: raw
  default: 'None'
  hide: ${ 'none' if soft == 'True' else 'all' }
- id: per_user
  label: Ports
  dtype: enum
  options: ['False', 'True']
  option_labels: [All users in one, One per user]
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'part' if threads == 1 else 'none' }
# Toggle Sink Bus then joins y, h and σ² in one wire.
- id: bus_structure_sink
  label: Bus
  dtype: raw
  default: '[[0, 1, 2]]'
  hide: all

inputs:
- label: y
  dtype: complex
  vlen: ${ system.resources * system.rx_antennas }
- label: h
  dtype: complex
  vlen: ${ system.edges * system.tx_antennas * system.rx_antennas }
- label: σ²
  dtype: float

outputs:
- label: out
  dtype: ${ 'float' if soft == 'True' else 'byte' }
  multiplicity: ${ system.users if per_user == 'True' else 1 }

asserts:
- ${ isinstance(system, smscma.System) }
- ${ algorithm != 'msud' or 1 <= msud_iterations <= 1000 }
- ${ algorithm not in ('mpa', 'maxlog') or 1 <= mpa_iterations <= 1000 }
- ${ algorithm != 'fcsd' or len(survivors) in (0, system.resources - 1) }
- ${ algorithm != 'fcsd' or min(survivors, default=1) >= 1 }
- ${ algorithm != 'radius' or len(radii) == system.resources - 1 }
- ${ algorithm != 'radius' or (min(radii, default=0) >= 0 and radius_nodes >= 1) }
- ${ algorithm != 'ml' or ml_nodes >= 1 }
- ${ algorithm != 'kbest' or kbest_survivors >= 1 }
- ${ algorithm != 'ep' or (1 <= ep_iterations <= 1000 and 0 <= ep_damping < 1) }
- ${ algorithm != 'own' or (own_file.lower().endswith('.py') and own_class.isidentifier()) }
- ${ soft == 'False' or algorithm not in ('sud', 'ml') }
- ${ soft == 'False' or llr_clip is None or llr_clip > 0 }
- ${ 0 <= threads <= 1024 }

templates:
  imports: from gnuradio import smscma
  make: |-
    smscma.detector(
        ${system},
    % if algorithm in ('sud', 'mmse', 'mmse-sic'):
        '${algorithm}',
    % elif algorithm == 'msud':
        smscma.MSUD(${system}, ${msud_iterations}),
    % elif algorithm == 'fcsd':
        smscma.FCSD(${system}, ${str(survivors) or None}),
    % elif algorithm == 'radius':
        smscma.RadiusFCSD(${system}, ${radii}, ${radius_nodes}),
    % elif algorithm in ('mpa', 'maxlog'):
        smscma.MPA(${system}, ${mpa_iterations}, ${algorithm == 'maxlog'}),
    % elif algorithm == 'ml':
        smscma.ML(${system}, ${ml_nodes}),
    % elif algorithm == 'kbest':
        smscma.KBest(${system}, ${kbest_survivors}),
    % elif algorithm == 'ep':
        smscma.EP(${system}, ${ep_iterations}, ${ep_damping}),
    % elif algorithm == 'own':
        (${own_file} + ':' + ${own_class} + ':' + ${own_options}).removesuffix(':'),
    % else:
        ${spelling},
    % endif
    % if soft == 'True':
        soft=True,
        llr_scale=${llr_scale},
        llr_clip=${str(llr_clip) or None},
    % endif
        per_user=${per_user},
        threads=${threads},
    )
  callbacks:
  - |-
    self.${id}.set_algorithm(
    % if algorithm in ('sud', 'mmse', 'mmse-sic'):
        '${algorithm}'
    % elif algorithm == 'msud':
        smscma.MSUD(${system}, ${msud_iterations})
    % elif algorithm == 'fcsd':
        smscma.FCSD(${system}, ${str(survivors) or None})
    % elif algorithm == 'radius':
        smscma.RadiusFCSD(${system}, ${radii}, ${radius_nodes})
    % elif algorithm in ('mpa', 'maxlog'):
        smscma.MPA(${system}, ${mpa_iterations}, ${algorithm == 'maxlog'})
    % elif algorithm == 'ml':
        smscma.ML(${system}, ${ml_nodes})
    % elif algorithm == 'kbest':
        smscma.KBest(${system}, ${kbest_survivors})
    % elif algorithm == 'ep':
        smscma.EP(${system}, ${ep_iterations}, ${ep_damping})
    % elif algorithm == 'own':
        (${own_file} + ':' + ${own_class} + ':' + ${own_options}).removesuffix(':')
    % else:
        ${spelling}
    % endif
    )
  - self.${id}.set_llr_scale(${llr_scale})
  - self.${id}.set_llr_clip(${llr_clip})

documentation: |-
  Decides every user's bits from the received samples y, the gains h and the noise variance σ².

  SUD: one resource after another, never going back. The fastest, and the weakest.
  MSUD: SUD, then Iterations of improving one user at a time.
  FCSD: a tree search that keeps the Survivors best nodes at each resource but the last. Blank gives the default.
  FCSD by radius: keeps the nodes within Radii times σ², at most Max Nodes.
  MPA: message passing. Max-log MPA needs no σ² for its decisions.
  Exact ML: branch and bound. It ends the run with an error if a symbol takes more than the Node Budget.
  K-best: decides one user at a time, and keeps the Survivors best paths. For systems with many users on a resource, which all those above refuse when the program starts.
  EP: expectation propagation. The fastest on such systems, and good with many receive antennas.
  MMSE: the linear receiver, with the other users as Gaussian noise. MMSE-SIC subtracts each user once it is decided. Both serve up to 64 users, as baselines.
  Own class: a Class in a Python File, with __init__(self, system) and detect(self, y, h, noise_var). Options such as depth=3 become keyword arguments.
  By spelling: a text such as 'sud', 'fcsd:35,70,50' or 'file.py:Class', or a detector object. Give it a QT GUI Chooser's ID to switch algorithms while the flowgraph runs.

  Threads: how many cores a built-in algorithm may use; 0 is all of them. The output is the same.

  The algorithm and its parameters may change while it runs. The first bit after a change carries the tag detector.

  Output: a byte for each bit, or a float ln P(1)/P(0) times LLR Scale, clipped to LLR Clip. SUD and ML give no LLRs. For gr-fec, use code.llr_scale and code.llr_clip of an SM-SCMA Code.

file_format: 1
