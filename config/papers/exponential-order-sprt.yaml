# Goutham and Satya Prasad, "Identifying the Reliable Software Using SPRT: An Ordered Statistics Approach", Table 6.5.
#   sprt-monitor check monitor/data/sys2.csv -c config/papers/exponential-order-sprt.yaml --steps
# For Table 6.6, add: --order 5 --pin a=1.764372,b=6.9e-5
defaults:
  test: published
  model: goel-okumoto
  order: 4
  pin: {a: 2.14497, b: 0.000064}
  delta_b: 0.000025
