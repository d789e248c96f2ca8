name: The leader dies at the moment of a cut
topology: nsfnet
controllers: 2
timeline:
  - create: {session: video, source: 8, to: [7, 10, 11]}
  - at: 1.5
    kill: leader
  - at: 1.5
    cut: [10, 11]
    expect: {session: video, state: active}
expect:
  - nodes: [7, 10]
    max_lost: 0
  - nodes: [11]
    max_outage_ms: 4000
