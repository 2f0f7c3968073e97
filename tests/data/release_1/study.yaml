seed: 3
power_dbm: 17
sampling: {draws: 2}
schemes: [mine, noma]
experiments:
  - {name: plain, tx_antennas: 4, rx_antennas: [1, 2], distances_m: [50, 80], weights: [1, 2], schemes: [mine, noma, reduced]}
  - {name: models, tx_antennas: 3, rx_antennas: [2, 1], sweep: {channel: [kronecker, rician, cell]}}
  - {name: estimated, tx_antennas: 3, rx_antennas: [1, 1], csi_error: {variance: 0.2, snr_exponent: 0.3}}
  - {name: fixed, noise_dbm: 0, sampling: null, channel: {matrices: [[1, 0.5j], [1, -1]]}}
  - name: file
    noise_dbm: 0
    sampling: null
    channel: {file: double.npy, axes: [subcarrier, batch, user, tx], users_per_draw: 2}
