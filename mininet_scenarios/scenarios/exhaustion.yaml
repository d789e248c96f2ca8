name: Wavelength exhaustion
topology: nsfnet
splitters: none
wavelengths: 2
timeline:
  - create: {session: first, source: 8, to: [10]}
  - create: {session: second, source: 8, to: [10]}
  # HSLT routes blind, onto the fibre that is full. hslt-plus goes around it.
  - create: {session: blind, source: 8, to: [10]}
    expect: {blocked: true}
  - create: {session: aware, source: 8, to: [10], algorithm: hslt-plus}
    expect: {trees: 1}
  - delete: first
  - create: {session: again, source: 8, to: [10]}
    expect: {channels: 1}
expect:
  - max_lost: 0
