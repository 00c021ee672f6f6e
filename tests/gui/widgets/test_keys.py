"""Shortcuts, and their names in hints, on macOS and elsewhere."""

import pytest

from kzgui.widgets import keys


@pytest.mark.parametrize(
    "hint, on_a_mac",
    [
        ("Restore (Ctrl+Return)", "Restore (⌘Return)"),
        ("With Ctrl it erases; Ctrl+click a run", "With ⌘ it erases; ⌘+click a run"),
        ("Ctrl+M hides, F11 presents, F1 helps", "⇧⌘M hides, ⇧⌘F presents, F1 helps"),
        ("Alt+1. Alternatively", "⌥1. Alternatively"),
    ],
)
def test_hints_name_this_keyboards_keys(monkeypatch, hint, on_a_mac):
    for is_mac, expected in ((False, hint), (True, on_a_mac)):
        monkeypatch.setattr(keys, "IS_MAC", is_mac)
        assert keys.with_native_keys(hint) == expected


def test_on_a_mac_no_key_is_the_systems_or_has_two_meanings(monkeypatch, user):
    monkeypatch.setattr(keys, "IS_MAC", True)
    user.quit()
    user.start()
    taken = [
        key.toString()
        for name, action in user.window.menus.actions.items()
        if name != "Save Result"  # it shares its key with Save Picture, by turns
        for key in action.shortcuts()
    ]
    assert len(set(taken)) == len(taken) and "Ctrl+Shift+M" in taken
    assert not {"F11", "Ctrl+M", "Ctrl+H", "Ctrl+Space"} & set(taken)
