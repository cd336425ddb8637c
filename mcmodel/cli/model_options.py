"""The options that define a model, which all commands share."""

from argparse import ArgumentParser, Namespace

from mcmodel.errors import InputError
from mcmodel.examples import EXAMPLES, example
from mcmodel.formats import format_names, read
from mcmodel.models.base import Model


def add_model_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="the model; - is standard input")
    group = parser.add_argument_group("model")
    group.add_argument("--example", choices=EXAMPLES, help="a built-in model instead of a file")
    group.add_argument("--format", choices=format_names(), help="by default, from the content")
    group.add_argument("--problem", help="where the file leaves it open")
    group.add_argument("--encoding", help="of a text file that is not Unicode, such as cp1252")


def load_model(options: Namespace) -> Model:
    if (options.file is None) == (options.example is None):
        raise InputError("give either a FILE or --example NAME")
    if options.example:
        return example(options.example)
    return read(options.file, options.format, options.problem, encoding=options.encoding)
