noise_dbm: 0
power_dbm: 17
experiments:
  - {name: bundled, tx_antennas: 4, rx_antennas: [1, 2], sampling: {draws: 2}, schemes: [bd, mine]}
  - {name: single, channel: {file: single.npy, axes: [draw, user, rx, tx]}, schemes: [mine]}
  - {name: rounded, tx_antennas: 4, rx_antennas: [1, 2], sampling: {draws: 6}, schemes: [rounded]}
