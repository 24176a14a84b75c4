# Gutta and Satya Prasad, "Detection of Reliable Pareto Software Using SPRT", Table 2.
# The data file has the rows that the paper prints, from Pham (2005) and Wood (1996).
#   sprt-monitor check config/papers/pareto-interval-sprt.csv -c config/papers/pareto-interval-sprt.yaml --steps
defaults:
  test: published
  model: pareto
  order: 1
  alpha: 0.05
  beta: 0.05
  delta_b: 0.8
  delta_c: 0.1
components:
  - {match: "Pham-1", pin: {a: 25.94999, b: 0.987758, c: 9.426542}}
  - {match: "Pham-2", pin: {a: 40.85459, b: 0.985385, c: 9.40501}}
  - {match: "Tandem-1", pin: {a: 84.19923, b: 0.980175, c: 8.857316}}
  - {match: "Tandem-2", pin: {a: 107.3145, b: 0.979778, c: 8.483201}}
  - {match: "Tandem-3", pin: {a: 55.49688, b: 0.976831, c: 5.718852}}
  - {match: "Tandem-4", pin: {a: 41.94414, b: 0.984384, c: 8.627607}}
