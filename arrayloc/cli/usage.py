"""The help, and the faults in a command line, in the console's language. In English they are typer's own."""

import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from arrayloc.cli import console
from arrayloc.cli.console import width_of
from arrayloc.data.errors import InputError, input_error, nearest_match_hint
from arrayloc.data.notes import note

_NAME_COLUMNS = 30
# Chinese has no spaces. A line may end after any of its letters, but the next may not start with a stop.
_UNBROKEN = re.compile(r"（?(?:[!-~]+|.)[，。、；：）]* ?")


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        (super().format_help if console.is_english() else _write_help)(ctx, formatter)


class Commands(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        (super().format_help if console.is_english() else _write_help)(ctx, formatter)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] in self.commands or console.is_english():
            return super().resolve_command(ctx, args)
        hint = nearest_match_hint(args[0], self.commands)
        raise input_error("no-such-command", "there is no command {name!r}{hint}", name=args[0], hint=hint)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            # typer does not export the base class of these.
            if console.is_english() or not isinstance(error, typer.BadParameter.__bases__):
                raise
            raise InputError(_fault_of(error)) from None


def _fault_of(error: Any) -> str:
    if hasattr(error, "possibilities"):
        flags = (flag for each in error.ctx.command.params for flag in each.opts if flag.startswith("-"))
        hint = nearest_match_hint(error.option_name, flags)
        return note("no-such-flag", "there is no flag {flag}{hint}", flag=error.option_name, hint=hint)
    if hasattr(error, "option_name"):
        return note(
            "flag-values", "{flag} has too few or too many values; see --help", flag=error.option_name
        )
    if getattr(error, "param", None) is None:
        return note("command-wrong", "the command is wrong: {why}", why=error.message)
    flag = error.param.opts[0] if error.param.opts[0].startswith("-") else error.param.metavar
    if error.message:
        return note("flag-invalid", "invalid value for {flag}: {why}", flag=flag, why=error.message)
    return note("flag-missing", "{flag} is missing; see --help", flag=flag)


@cache
def _chinese() -> dict[Any, Any]:
    from babel.messages.pofile import read_po

    with (files("arrayloc.report") / "zh" / "words-help.po").open("rb") as file:
        return {message.id: message.string for message in read_po(file)}


def tr(text: str, /, **fields: object) -> str:
    """The help's words in Chinese. `console.tr` would wait for every other translation."""
    template: str = _chinese().get(text, text)
    return template.format(**fields) if fields else template


def _write_help(ctx: Any, formatter: Any) -> None:
    command, width = ctx.command, formatter.width
    arguments, options = {}, {}
    for each in command.get_params(ctx):
        if each.param_type_name == "argument":
            arguments[each.metavar] = _meaning(each)
        else:
            options[each.get_help_record(ctx)[0]] = _meaning(each)
    commands = {name: tr(each.help) for name, each in getattr(command, "commands", {}).items()}
    words = " ".join([ctx.command_path, *command.collect_usage_pieces(ctx)])
    lines = [tr("Usage: {words}", words=words), "", *_wrapped(tr(command.help), "", 2, width)]
    for heading, rows in {
        tr("Arguments:"): arguments,
        tr("Options:"): options,
        tr("Commands:"): commands,
    }.items():
        if rows:
            indent = 4 + min(max(map(len, rows)), _NAME_COLUMNS)
            lines += ["", heading]
            lines += [line for name, text in rows.items() for line in _wrapped(text, name, indent, width)]
    formatter.write("\n".join(lines))


def _meaning(parameter: Any) -> str:
    if parameter.name == "help":
        return tr("Show this message and exit.")
    if parameter.required:
        return tr("{what} Required.", what=tr(parameter.help))
    if parameter.default:
        return tr("{what} Default: {value}.", what=tr(parameter.help), value=parameter.default)
    return tr(parameter.help)


def _wrapped(text: str, name: str, indent: int, width: int) -> Iterator[str]:
    """The text beside its name. typer would wrap it by its letters, and a Chinese one takes two columns."""
    line = f"  {name}"
    if name and len(line) + 2 > indent:
        yield line
        line = ""
    line = line.ljust(indent)
    for piece in _UNBROKEN.findall(text):
        if width_of(line + piece.rstrip()) > width and len(line) > indent:
            yield line.rstrip()
            line = " " * indent
        line += piece
    yield line.rstrip()
