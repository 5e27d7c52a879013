"""The paper's algorithms as plain Markov chains: `anneal` optimises, and `sample` draws Boltzmann states."""
