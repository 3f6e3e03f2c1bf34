import pytest

from migrasim.exceptions import suggest


@pytest.mark.parametrize(
    ("word", "options", "advice"),
    [
        ("5-14", ["50-54", "5-9"], "Choose from: 50-54, 5-9."),
        ("90100", ["91001", "90101"], "Did you mean '90101'?"),
        ("90100", ["90201", "91001"], "Choose from: 90201, 91001."),
        ("1010", ["01010", "1011"], "Did you mean '01010'?"),
        ("Bezrik 12", ["Bezirk 2", "Bezirk 12"], "Did you mean 'Bezirk 12'?"),
        ("Syr1a", ["Syria", "Iran"], "Did you mean 'Syria'?"),
    ],
)
def test_an_unrelated_number_is_never_suggested(word, options, advice):
    assert suggest(word, options) == advice
