name: Making room loses no packet
topology: nsfnet
splitters: none
wavelengths: 2
rate: 1000
timeline:
  # These leave wavelength 2 free from 8 to 10, and only wavelength 1 from 10 to 11.
  - create: {session: video, source: 8, to: [10]}
  - create: {session: gone, source: 10, to: [11]}
  - create: {session: fixed, source: 10, to: [11], pinned: true}
  - delete: gone
  - create: {session: refused, source: 8, to: [11]}
    expect: {blocked: true}
  - create: {session: talk, source: 8, to: [11], rearrange: true}
    expect: {trees: 1, channels: 2}
expect:
  - max_lost: 0
