"""The statistics: DataFrames in, named results out."""
