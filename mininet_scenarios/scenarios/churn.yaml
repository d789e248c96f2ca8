name: Membership churn
topology: nsfnet
splitters: [8]
timeline:
  - create: {session: video, source: 8, to: [10, 11]}
  - join: {session: video, node: 13}
  - join: {session: video, node: 6}
  - leave: {session: video, node: 10}
  - join: {session: video, node: 9}
  - restart: controller
  - leave: {session: video, node: 13}
  - join: {session: video, node: 10}
    expect: {state: active}
  - delete: video
expect:
  - max_lost: 0
