"""Each model's results as headline figures, sentences, charts and tables."""
