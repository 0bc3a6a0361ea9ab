"""C++ hot loops, in the extension module `kernels`."""
