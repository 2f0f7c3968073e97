name: energy-efficiency
description: Schemes that know the goal stop raising their power; those that spend the whole budget pay for it.
seed: 1
objective: energy-efficiency
circuit_power_dbm: 30
amplifier_efficiency: 0.35
noise_dbm: -20
power_dbm: {start: 10, stop: 40, step: 2.5}
tx_antennas: 4
rx_antennas: [1, 1, 1]
distances_m: 50
sampling: {draws: 40}
schemes: [dpc, rsma-opt, linear-opt, bd, tdma, wmmse]
