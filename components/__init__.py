"""Controls, tables, figure builders, theme and translations."""
