name: run-times
description: Run time against the number of antennas, and the value against the time.
rx_antennas: 1
users: 4
snr_db: 20
sampling: {draws: 30}
experiments:
  - name: antennas
    schemes: [linear-opt, wmmse, rzf]
    sweep: {tx_antennas: [4, 8, 16, 32, 64, 128]}
    figures: [time_along_axis, sum_rate]
  - name: iterations
    tx_antennas: 4
    schemes:
      - wmmse
      - {name: wmmse, label: accelerated, options: {accelerate: true}}
      - rzf
    figures: [convergence_time, convergence]
  - name: max-min
    tx_antennas: 3
    objective: max-min
    schemes: [rsma-opt, noma, linear-opt]
    figures: [convergence_time, convergence]
