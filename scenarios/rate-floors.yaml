name: rate-floors
description: The sum rate of a near, a middle and a far user, each with the same rising floor.
seed: 1
noise_dbm: -35
power_dbm: 20
tx_antennas: 3
rx_antennas: [1, 1, 1]
distances_m: [50, 100, 200]
sampling: {draws: 60}
schemes: [dpc, rsma-opt, linear-opt, noma, bd, wmmse]
sweep:
  min_rates: [0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5]
