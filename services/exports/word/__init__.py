"""A report as a Word document, on Cartera's own page or the institution's template."""
