name: A drained fibre is cut, and nobody loses a packet
topology: nsfnet
rate: 500
timeline:
  - create: {session: video, source: 8, to: [10, 11]}
  - create: {session: talk, source: 10, to: [1]}
  - create: {session: safe, source: 8, to: [10, 9], protection: 1+1}
  - drain: [8, 10]
    expect: {session: safe, unprotected: []}
  - cut: [8, 10]
    expect: {session: safe, unprotected: []}
  - mend: [8, 10]
  - undrain: [8, 10]
  - create: {session: direct, source: 8, to: [10]}
    expect: {channels: 1}
expect:
  - max_lost: 0
