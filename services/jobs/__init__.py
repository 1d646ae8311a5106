"""Long work in the background: on a thread by default, on Celery workers if there is a broker.

A job's state is in the catalogue and its result on disk, so any web worker can follow or cancel it. The page that
waits for a job also mends it: one whose worker has fallen silent, or that the broker lost, is sent again.
"""
