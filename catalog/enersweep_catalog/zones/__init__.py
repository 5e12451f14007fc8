"""Groups of sites, and the one time axis on which their series are added up."""
