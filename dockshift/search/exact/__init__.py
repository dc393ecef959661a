"""Branch and cut, which proves a plan optimal or bounds its gap.

Kernels here fill the arrays that they are given. Numba can crash if Ctrl-C is pending as a kernel returns new ones.
"""
