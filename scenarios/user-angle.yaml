name: user-angle
description: Two users in line of sight. NOMA suits aligned users, linear precoding distant ones, rate splitting both.
seed: 1
objective: max-min
snr_db: 20
tx_antennas: 4
rx_antennas: [1, 1]
distances_m: [1, 3]
channel: {model: rician, k_factor_db: 30, angles_deg: [0, 0]}
sampling: {draws: 20}
schemes: [dpc, rsma-opt, noma, linear-opt, tdma]
sweep:
  channel.angles_deg[1]: [0, 1, 2, 3, 4, 6, 8, 10, 13, 16, 20, 25, 30]
