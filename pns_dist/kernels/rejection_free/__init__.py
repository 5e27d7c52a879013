"""The paper's kernels: rejection-free search (RF), partial neighbour search (PNS) and tabu search.

The paper is "Optimization via Rejection-Free Partial Neighbor Search", by Chen, Rosenthal, Dote, Tamura and
Sheikholeslami. A move flips one variable, and its cost is the change in energy. Metropolis proposes one move
at a time, and when cold rejects nearly all. RF makes a move at every step, drawn in proportion to its weight,
min(1, exp(-cost / T)). It can be trapped into hopping between a few good states, so PNS draws from a random
subset of the moves, which may leave out the way back.

- `jumps` is the loop: choose a move, make it, and keep the best state. Start there.
- `neighbourhoods` says which moves a step may choose from. Algorithms 4 (RF), 5 and 6 (PNS) and 7 (tabu)
  differ only in that.
- `move_sampler` draws one of those moves by its weight.
- `n_fold_way` makes that draw quick for sparse models.

`pns_dist.chains` runs single chains as the paper does, and has its Algorithms 1 to 3 too.
"""
