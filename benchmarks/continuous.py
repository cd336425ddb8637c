"""The Product Cut, the spectral flow and annealing, on the examples of their papers."""

from benchmarks import continuous_annealing, continuous_product_cut, continuous_spectral
from benchmarks.harness import argument_parser


def main() -> None:
    quick = argument_parser(__doc__).parse_args().quick
    # The Product Cut comes first: it reports the peak memory of the process.
    for topic in continuous_product_cut, continuous_spectral, continuous_annealing:
        topic.report(quick)


if __name__ == "__main__":
    main()
