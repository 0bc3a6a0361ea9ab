"""fraccodec beside its peers on any folder of data. Run `python -m tools.benchmark --help`."""
