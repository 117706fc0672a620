"""What every command has in common: plain errors, and help that lists the catalogue."""

import sys
from typing import Any

import typer
from typer.core import TyperCommand, TyperOption

# In an option's help, these stand for the names of the built-ins.
POLICY_NAMES = "{policies}"
FORECASTER_NAMES = "{forecasters}"


class Command(TyperCommand):
    """A subcommand of `foredose`. Typer keeps the types of the methods' arguments private."""

    def invoke(self, ctx: Any) -> None:
        """Run the command, and turn an expected error into one message without a traceback.

        The exit code is 2 for bad input, 1 if a solver or worker gave up, and 130 after Ctrl-C.
        """
        from foredose.scenarios.notes import InputError, WorkError

        try:
            super().invoke(ctx)
        except (InputError, WorkError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            raise typer.Exit(130) from None

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Show the help, with the built-ins named in their options and described at the end."""
        sentences = []
        for option in self.params:
            for placeholder in POLICY_NAMES, FORECASTER_NAMES:
                if isinstance(option, TyperOption) and option.help and placeholder in option.help:
                    meanings = _meanings(placeholder)
                    option.help = option.help.replace(placeholder, ", ".join(meanings))
                    sentences += [f"{name} {meaning}." for name, meaning in meanings.items()]
        if sentences:
            self.epilog = "\n\n".join(sentences)
        super().format_help(ctx, formatter)


def _meanings(placeholder: str) -> dict[str, str]:
    """The catalogue loads the numerical libraries, so it is imported only when it is shown."""
    from foredose.policy.catalogue import FORECASTERS, POLICIES

    if placeholder == POLICY_NAMES:
        return {name: kind.meaning for name, kind in POLICIES.items()}
    return {name: kind.meaning for name, kind in FORECASTERS.items()}
