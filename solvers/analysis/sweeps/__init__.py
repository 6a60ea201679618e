"""The analysis over many values of one or two parameters.

`parameter_sweep` finds the equilibria at many points at once. Three modules choose the points and refine them: for
a bifurcation diagram, for a map of regimes, and for the values of controls that stop the disease.

`threshold_curves` finds only R₀, R_C and the regime along a parameter. `transmission_curves` is a shortcut to many such
curves, and `regime_stretches` says where their regimes meet.
"""
