# Every shortest path to node 9 crosses node 10, which is spent. HSLT takes a detour instead.
name: The paper's Example 2
topology: nsfnet
splitters: [8]
timeline:
  - create: {session: member-only, source: 8, to: [9, 10, 11], algorithm: member-only}
    expect: {trees: 2}
  - create: {session: hslt, source: 8, to: [9, 10, 11], algorithm: hslt}
    expect: {trees: 1, channels: 6}
expect:
  - max_lost: 0
