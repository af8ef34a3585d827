"""Size and coverage of the comparisons between domains, and their time against R."""
