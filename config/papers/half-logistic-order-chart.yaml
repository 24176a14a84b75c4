# Ramchand Rao, Satya Prasad and Kantam, "Assessing Software Reliability Using SPC: An Order Statistics Approach"
# (2011), Tables 2 and 3.
#   sprt-monitor check monitor/data/sys1.csv -c config/papers/half-logistic-order-chart.yaml --steps
# For Table 4, add: --order 5 --pin a=1.933309,b=0.000114
defaults:
  chart: published
  model: half-logistic
  order: 4
  pin: {a: 2.414736, b: 0.000727}
