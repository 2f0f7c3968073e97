name: max-min
description: The least rate of four users on two antennas. Linear precoding saturates; rate splitting keeps growing.
seed: 1
objective: max-min
snr_db: {start: 0, stop: 30, step: 5}
tx_antennas: 2
rx_antennas: [1, 1, 1, 1]
sampling: {draws: 50}
schemes: [dpc, rsma-layers, rsma-opt, noma, tdma, linear-opt]
