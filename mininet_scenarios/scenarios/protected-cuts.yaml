name: Cuts under a protected session lose no packet
topology: nsfnet
timeline:
  - create: {session: video, source: 8, to: [7, 10, 11], protection: 1+1}
    expect: {unprotected: []}
  # Nodes 7 and 11 have two fibres each, so a cut leaves them one path until the mend.
  - at: 1.5
    cut: [10, 11]
    expect: {session: video, state: active, unprotected: [11]}
  - mend: [10, 11]
    expect: {session: video, unprotected: []}
  - silence: [7, 8]
    expect: {session: video, state: active, unprotected: [7]}
  - mend: [7, 8]
    expect: {session: video, unprotected: []}
expect:
  - max_lost: 0
