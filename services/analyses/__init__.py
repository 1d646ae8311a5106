"""Run a spec on its data, one module a subject. Pages, reports, `cartera run` and `cartera.run` all come through here,
so their numbers agree."""
