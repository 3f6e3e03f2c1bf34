import pytest

from migrasim.tables.values.sexes import is_sex, sex_of


@pytest.mark.parametrize(
    ("sex", "labels"),
    [
        ("female", ["F", "2", "Women", "weiblich", "Mujeres", "kvinnor", "F: Females", "Féminin"]),
        ("male", ["m", "1", "MALE", "Männer", "Hommes", "män", "Mężczyźni", "Varones"]),
        (None, ["", "Total", "T", "divers", "Malta", "3", "both"]),
    ],
)
def test_usual_spellings(sex, labels):
    assert {sex_of(label) for label in labels} == {sex}


def test_a_digit_alone_is_no_sign_of_a_sex():
    assert [is_sex(label) for label in ("1", "2", "K", "F", "Frauen")] == [0, 0, 0, 1, 1]
