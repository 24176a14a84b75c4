# Satya Prasad, Khasim and Anuradha, "Rayleigh based SPRT: Order Statistics", Table 5.2.1, data set 1.
#   sprt-monitor check monitor/data/sys1.csv -c config/papers/rayleigh-order-sprt.yaml --steps
# For Table 5.2.2, add: --order 5 --pin a=1.933182,b=5.8e-5
defaults:
  test: published
  model: rayleigh
  order: 4
  pin: {a: 2.414736, b: 0.000049}
  delta_b: 0.00001
components:
  - {match: sys2, pin: {a: 2.140702, b: 0.000036}}
