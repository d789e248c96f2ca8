name: Fibre cuts
topology: nsfnet
splitters: [8]
timeline:
  - create: {session: video, source: 8, to: [7, 10, 11]}
  - cut: [10, 11]
    expect: {session: video, state: active}
  - cut: [6, 11]  # the last fibre to node 11
    expect: {session: video, state: degraded, unreachable: [11]}
  - mend: [10, 11]
    expect: {session: video, state: active}
expect:
  - nodes: [7, 10]
    max_lost: 0
  - nodes: [11]
    max_outage_ms: 5000
