name: A silent cut, found by BFD
topology: nsfnet
bfd: true
timeline:
  - create: {session: video, source: 8, to: [7, 10, 11]}
  - at: 2
    silence: [10, 11]
    expect: {session: video, state: active}
expect:
  - nodes: [7, 10]
    max_lost: 0
  - nodes: [11]
    max_outage_ms: 500
