"""`pns-dist generate`."""

from argparse import ArgumentParser, Namespace

from pns_dist.api.wording import tell
from pns_dist.problems.formats import write
from pns_dist.problems.generators import generate
from pns_dist.problems.wording import counted


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="such as qubo:n=200,seed=1 or maxcut:n=1000,degree=3")
    parser.add_argument("file", metavar="FILE", help="the file to write")
    parser.add_argument("--format", metavar="NAME", help="default: one that suits the problem and the suffix")


def execute(arguments: Namespace) -> None:
    problem = generate(arguments.spec)
    write(problem, arguments.file, arguments.format)
    tell(f"Wrote {arguments.file}: {type(problem).__name__}, {counted(len(problem.variables), 'variable')}")
