name: Regrooming loses no packet
topology: nsfnet
rate: 1000
timeline:
  - create: {session: video, source: 8, to: [11], algorithm: hslt-plus}
  - join: {session: video, node: 12}
  - join: {session: video, node: 14}
  - leave: {session: video, node: 11}
  - regroom: video
    expect: {trees: 1, channels: 4}
  - create: {session: talk, source: 1, to: [2, 8], regroom: true}
  - cut: [1, 2]
  - mend: [1, 2]
    expect: {session: talk, channels: 2}
expect:
  - {session: video, max_lost: 0}
  - {session: talk, nodes: [8], max_lost: 0}
