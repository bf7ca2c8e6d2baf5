"""`ftkit analyze`."""

from __future__ import annotations

import argparse

from ftkit.cli.arguments import add_model_files, add_options, option_keywords
from ftkit.cli.output import emit
from ftkit.cli.outputs import add_outputs, check_outputs, write_outputs

_SUMMARY_PATHS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_files(parser)
    add_options(parser)
    add_outputs(parser, "report", "csv", "dot")


def run(arguments: argparse.Namespace) -> None:
    from ftkit.analysis import analyze
    from ftkit.analysis.options import make_options
    from ftkit.read import load
    from ftkit.report.summary import summary

    options = make_options(option_keywords(arguments) | ({"audit": True} if arguments.report else {}))
    model = load(*arguments.files)
    check_outputs(arguments, [file.path for file in model.files])
    one_top = len(options.top or model.tops) == 1
    document = analyze.run(model, options, _SUMMARY_PATHS if one_top and not arguments.json else None)
    try:
        emit(arguments, document, lambda: summary(document))
    finally:
        write_outputs(arguments, document)
