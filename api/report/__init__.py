"""Reports: single HTML files that load nothing from the network."""
