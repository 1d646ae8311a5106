"""What every subject uses.

periods     how periods are spelled, and windows of them
series      tables as aligned time series
transforms  logs, differences and growth rates, and their inverses
bands       quantiles of simulated paths
specs       the keys that all specs share, and their errors
messages    `InputError`, and sentences for the user
names       names compared without case or accents
progress    how far long work is
compiled    numba's decorator
threads     random streams, and kernels side by side
"""
