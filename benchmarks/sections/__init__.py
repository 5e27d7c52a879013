"""The sections of the page. Each has a TITLE, `measure`, which yields runs, and `write`, which words them."""

from benchmarks.sections import constrained, glasses, graphs, kernels, large, start, workers, xor

SECTIONS = {
    module.__name__.rpartition(".")[2]: module
    for module in (graphs, large, glasses, xor, constrained, workers, kernels, start)
}
