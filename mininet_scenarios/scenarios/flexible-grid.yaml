name: Three widths on a flexible grid
topology: nsfnet
splitters: none
slots: 12
transceivers: deeprmsa
timeline:
  # 10 is 367 km from 12, so a slot carries 50 Gb/s. With their guard slots these take 2, 4 and 6.
  - create: {session: narrow, source: 10, to: [12], gbps: 50}
    expect: {modes: [16QAM]}
  - create: {session: middle, source: 10, to: [12], gbps: 150}
  - create: {session: wide, source: 10, to: [12], gbps: 250}
  - create: {session: excess, source: 10, to: [12], gbps: 25}
    expect: {blocked: true}
  # A lit tree is never retuned. 8 is too far for 16QAM, so it gets a tree of its own.
  - join: {session: middle, node: 8}
    expect: {modes: [16QAM, 8QAM]}
  - restart: controller
  - delete: wide
  - create: {session: again, source: 10, to: [12], gbps: 250}
    expect: {channels: 1}
expect:
  - max_lost: 0
