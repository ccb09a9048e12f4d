"""Results as plots, tables, pages, and the papers' figures."""
