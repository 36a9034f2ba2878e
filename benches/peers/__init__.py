"""holofn beside its peers from PyPI. Start it with benches/run."""
