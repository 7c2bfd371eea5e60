"""Maps as graphs: which regions are neighbours."""
