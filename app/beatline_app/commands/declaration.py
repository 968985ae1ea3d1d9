"""How a command is declared. Menus, context menus, keys, the palette and the key sheet come from this."""

from collections.abc import Callable
from dataclasses import dataclass

from PyQt5.QtGui import QKeySequence

from beatline_app.commands.context import Context


@dataclass(frozen=True)
class Condition:
    """`advice` tells the analyst what to do when the command is asked for and the test fails."""

    test: Callable[[Context], object]
    advice: str
    needs_session: bool = True

    def holds(self, context: Context) -> bool:
        return (context.document.is_open or not self.needs_session) and bool(self.test(context))


ALWAYS = Condition(lambda context: True, "", needs_session=False)
OPEN = Condition(lambda context: True, "Open a recording first.")


@dataclass(frozen=True)
class Command:
    """`menu` is its path in the menu bar, and `context` its section of the charts' context menu.

    A section that starts with ▸ is a submenu. `hint` is its name among the keys in the status bar.
    Only a command that `repeats` runs again while its key is held. The keys of one that is `charts_only`
    mean something else in lists and fields, and work only while the charts have the keyboard.
    """

    title: str
    run: Callable[[Context], object]
    when: Condition = OPEN
    keys: tuple[str, ...] = ()
    menu: str = ""
    context: str = ""
    hint: str = ""
    checked: Callable[[Context], bool] | None = None
    starts_group: bool = False
    repeats: bool = False
    charts_only: bool = False

    def invoke(self, context: Context) -> None:
        """Run it or, where it does not apply, say what to do first."""
        document = context.document
        if self.when.holds(context):
            self.run(context)
        else:
            document.said.emit(self.when.advice if document.is_open else OPEN.advice)

    @property
    def key_text(self) -> str:
        """As this system writes it: ⌘Z on a Mac. Qt's Return is the key that keyboards label Enter."""
        text = QKeySequence(self.keys[0]).toString(QKeySequence.NativeText) if self.keys else ""
        return text.replace("Return", "Enter")
