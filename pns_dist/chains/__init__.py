"""The paper's single chains: `anneal` to optimise, and `sample` for the Boltzmann law."""
