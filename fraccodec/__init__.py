"""Error-bounded fractal compression of terrain and coastlines."""
