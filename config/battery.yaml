# A Li-ion cell whose capacity is measured at each cycle. It ages in cycles, not in time.
#
# The data is NASA's cell B0005 (Saha and Goebel), as a table with a row for each discharge.
# Save it as data/battery-capacity.csv beside this file, or name your own log.
gateway: lab
assets:
  cell-5:
    sources:
      - type: table
        path: data/battery-capacity.csv
        where: {battery: B0005}  # the table holds two cells
        cycle: cycle_num
        channels:
          capacity: {kind: value, unit: Ah, column: capacity_Ah}
    # 70% of the rated 2 Ah. The level is below the first readings, so failure is a fall.
    rul: {feature: capacity.mean, fails_at: 1.4}
    actions:
      replace: {rul_below: 5 cycles}
