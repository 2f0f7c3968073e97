name: timings
description: What the timing history of the bundled schemes follows.
distances_m: 50
power_dbm: [0, 30]
sampling: {draws: 1}
schemes: [dpc, sns, sns-direct, rsma-opt, linear-opt, wmmse, mimo-rsma, bd, zf, rzf]
experiments:
  - {name: paper, tx_antennas: 10, rx_antennas: [2, 4, 4]}
  - {name: massive, tx_antennas: 128, rx_antennas: 2, users: 4, schemes: [dpc, sns, sns-direct, wmmse, bd]}
  - {name: large, tx_antennas: 128, rx_antennas: 4, users: 16, schemes: [sns-direct, linear-opt, wmmse, bd, rzf, rbd, slnr]}
  - name: max-min
    objective: max-min
    tx_antennas: 4
    rx_antennas: [1, 1, 1, 1]
    schemes: [dpc, rsma-layers, rsma-opt, noma, linear-opt, bd, tdma]
