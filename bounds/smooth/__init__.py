"""The paper's CONIC relaxation as a smooth convex problem in x alone. docs/method.md derives it.

With ρ̄_i the highest revenue among class i's products, and c_ij = (ρ̄_i − ρ_ij) ν_ij ≥ 0,

    revenue ≤ Σ_i (ρ̄_i − t_i(x)) − fixed costs,     t_i(x) = (c_i0 + Σ_j c_ij x_j²) / w_i(x),

with equality for every assortment. Buying nothing is the product 0, which has ρ_i0 = 0.

Each *shortfall* t_i is convex, so its tangent at any x gives a valid bound. Class
weights are part of ρ̄ and c.

`workspace` folds a node's fixings in, `descent` maximises with the help of `projection`, `levels`
has the kernels of the dive, and `search` holds their arrays.
"""
