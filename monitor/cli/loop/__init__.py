"""The parts of `sprt-monitor loop`.

`run` is one process, and `output` says what its failure was. `pool` gives the runs back in the order of their starts,
and `meter` makes an event of each. A `judge` takes the events: `local` in this process, or `rig` at a monitor, under
the settings that `terms` works out. `driver` decides when to stop, and `display` shows it.
"""
