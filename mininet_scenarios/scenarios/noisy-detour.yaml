name: A cut whose only detour is too noisy
topology: nsfnet
timeline:
  - create: {session: video, source: 8, to: [7, 11], mode: 100G, margin_db: 4}
  # The other way to node 11 is by Houston, over 4,000 km.
  - cut: [10, 11]
    expect: {session: video, state: degraded, unreachable: [11], reason: too noisy}
  - mend: [10, 11]
    expect: {session: video, state: active}
expect:
  - nodes: [7]
    max_lost: 0
  - nodes: [11]
    max_outage_ms: 5000
