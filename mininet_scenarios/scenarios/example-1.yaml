# Member-Only needs a second tree when its stored path from 8 to 6 runs through spent nodes.
name: The paper's Example 1
topology: nsfnet
splitters: [8]
timeline:
  - create: {session: member-only, source: 8, to: [4, 6], algorithm: member-only}
  - create: {session: hslt, source: 8, to: [4, 6], algorithm: hslt}
    expect: {trees: 1}
expect:
  - max_lost: 0
