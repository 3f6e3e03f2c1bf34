import pytest

from migrasim.tables import decode_text


@pytest.mark.parametrize("names", ["Cote d´Ivoire,People´s,Moçambique,Türkiye", "Nº,1ª,España"])
def test_a_few_accents_among_typists_marks(names):
    assert decode_text(names.encode("cp1252"), "table.csv") == names
