"""Long work in the background: on a thread by default, on Celery workers if there is a broker.

A job's state is in the catalogue and its result on disk, so any web worker can follow or cancel it. The page that
waits for a job also mends it: one whose worker has fallen silent, or that the broker lost, is sent again.

A worker's clock is never used for that, since it may differ. Its sign of life is to empty the job's `beat`, and the web
server writes there, by its own clock, when it last found it empty.
"""
