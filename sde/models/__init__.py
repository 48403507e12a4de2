"""Models: each is one small definition of a process, without derivatives or kernels."""
