# Satyaprasad, Surya Kiran and Krishna Mohan, "Modified Genetic Algorithm Based Software Reliability Using SPRT:
# Rayleigh Model" (2018), Table 5.2. The paper prints no failure times; those in the data file reproduce its rows.
#   sprt-monitor check config/papers/rayleigh-genetic-sprt.csv -c config/papers/rayleigh-genetic-sprt.yaml --steps
defaults:
  test: published
  model: rayleigh
  estimator: genetic
  order: 1
  delta_b: 0.002
components:
  - {match: "IBM", pin: {a: 103.44412, b: 0.002113}}
  - {match: "SONATA", pin: {a: 54.523513, b: 0.007732}}
  - {match: "LYU", pin: {a: 89.428933, b: 0.005875}}
  - {match: "NTDS", pin: {a: 63.252277, b: 0.030499}}
  - {match: "XIE", pin: {a: 87.50778, b: 0.058409}}
  - {match: "AT&T", pin: {a: 84.559492, b: 0.104032}}
