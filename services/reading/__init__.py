"""Read a file as it was published: bytes -> grids of cells -> dated blocks -> one typed table, with notes."""
