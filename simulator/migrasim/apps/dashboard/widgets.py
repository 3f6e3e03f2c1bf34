"""The dashboard's form controls. Labels come from users' files, so none is read as markup."""

import base64
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import solara
from solara import v

from migrasim.apps.forms import Lists

_COMPACT: dict[str, Any] = {"dense": True, "outlined": True, "hide_details": True}


def choice(label: str, options: Mapping[str, str], value: str, change: Callable) -> None:
    v.Select(label=label, items=_items(options), v_model=value, on_v_model=change, **_COMPACT)


@solara.component
def Search(label: str, options: dict[str, str], value: str, change: Callable, blank: str) -> None:
    """A search box that chooses one of very many options, or none."""
    box = v.Autocomplete(
        label=label,
        v_model=value,
        on_v_model=change,
        placeholder=blank,
        clearable=True,
        class_="wide",
        **_COMPACT,
    )

    def fill() -> None:
        # As an argument, the list would be walked at every frame.
        solara.get_widget(box).items = _items(options)

    solara.use_effect(fill, [options])


def _items(options: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"value": key, "text": text} for key, text in options.items()]


def toggle(options: Mapping[str, str], value: str, change: Callable) -> None:
    with v.BtnToggle(v_model=value, on_v_model=change, mandatory=True, dense=True, color="primary"):
        for key, text in options.items():
            v.Btn(children=[text], value=key, small=True)


@solara.component
def TextInput(
    label: str, value: str, change: Callable, version: Any = None, blank: str = " "
) -> None:
    """A text box that takes `value` only when `version` changes, so no frame undoes typing."""
    box = v.TextField(label=label, on_v_model=change, placeholder=blank, **_COMPACT)

    def fill() -> None:
        solara.get_widget(box).v_model = value

    solara.use_effect(fill, [version])


def use_selection(lists: Lists) -> solara.Reactive[dict]:
    """Return the state that `GroupChoices` edits, which at first selects everybody."""
    return solara.use_reactive({key: [] for key in lists})


@solara.component
def GroupChoices(lists: Lists, selection: solara.Reactive[dict], titles: dict[str, str]) -> None:
    """A list to tick for nationality, cohort and each attribute that has several labels."""

    def change(key: str, chosen: list[str] | None) -> None:
        selection.value = {**selection.value, key: chosen or []}

    with solara.Div(classes=["groups"]):
        for key, labels in lists.items():
            if len(labels) > 1:
                v.Autocomplete(
                    label=titles.get(key, key[:1].upper() + key[1:]),
                    items=list(labels),
                    v_model=selection.value[key],
                    on_v_model=partial(change, key),
                    placeholder="All",
                    multiple=True,
                    small_chips=True,
                    deletable_chips=True,
                    **_COMPACT,
                )


def picture(png: bytes, description: str, area: str) -> None:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    v.Html(tag="img", class_=f"chart {area}", attributes={"src": source, "alt": description})


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    def row(tag: str, cells: Sequence[Any]) -> Any:
        return v.Html(tag="tr", children=[v.Html(tag=tag, children=[str(each)]) for each in cells])

    children = [row("th", header), *(row("td", cells) for cells in rows)]
    v.Html(tag="table", class_="listing", children=children)
