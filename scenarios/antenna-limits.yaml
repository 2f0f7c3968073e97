name: antenna-limits
description: A power limit on each antenna of one array, and on each access point of a cell-free network.
seed: 1
tx_antennas: 8
sampling: {draws: 40}
schemes: [dpc, linear-opt, bd, wmmse, rzf]
experiments:
  - name: per-antenna
    rx_antennas: [2, 2, 2]
    antenna_groups: per-antenna
    snr_db: {start: -5, stop: 20, step: 5}
  - name: cell-free
    channel: {model: cell-free, side_m: 300, loss_at_1m_db: 30}
    path_loss_exponent: 3.5
    rx_antennas: [1, 1, 1, 1]
    antenna_groups: [2, 2, 2, 2]
    noise_dbm: -94
    power_dbm: {start: 5, stop: 30, step: 5}
