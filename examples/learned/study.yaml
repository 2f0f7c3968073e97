name: learned
description: A small neural network beside the iterations that it stands in for.
seed: 1
snr_db: 10
tx_antennas: 4
rx_antennas: [1, 1, 1, 1]
sampling: {draws: 1000}
schemes: [dpc, linear-opt, wmmse, learned, rzf]
