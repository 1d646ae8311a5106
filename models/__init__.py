"""The statistics alone, one folder a subject: tables and a spec in, named results out."""
