"""The sex that a label stands for, in the words and codes of statistical offices."""

from typing import Literal

from migrasim.tables.values.names import slug

_FEMALE = "f w v k ž 2 female females woman women girl girls weiblich weibl frau frauen femme "
_FEMALE += "femmes 女 féminin mujer mujeres femenino femmina femmine donne vrouw vrouwen kvinna "
_FEMALE += "kvinnor kvinde 女性 kvinder kvinne kvinner konur nainen naiset kobieta kobiety žena "
_FEMALE += "ženy ženske nő nők mulher 여 mulheres feminino femei dones kadın naised moterys "
_FEMALE += "sievietes женщины жінки γυναίκες 여자"
_MALE = "m h 1 male males man men boy boys männlich maennlich männl mann männer maenner homme "
_MALE += "hommes masculin hombre hombres varón varones masculino maschio maschi uomini mannen "
_MALE += "män mand mænd menn karlar mies miehet mężczyzna mężczyźni muž muži moški férfi "
_MALE += "férfiak homem homens bărbați homes erkek mehed vyrai vīrieši мужчины чоловіки άνδρες "
_MALE += "男 男性 남 남자"
_SEXES: dict[str, Literal["female", "male"]] = {slug(word): "female" for word in _FEMALE.split()}
_SEXES |= {slug(word): "male" for word in _MALE.split()}


def sex_of(label: str) -> Literal["female", "male"] | None:
    """1 and 2 are ISO 5218's codes. A label may follow its code, as in "F: Females"."""
    return _SEXES.get(slug(label.rpartition(":")[2]))


def is_sex(label: str) -> bool:
    """Whether a label shows by itself that it is a sex, as a digit or most initials do not."""
    word = slug(label)
    is_word = len(word.encode()) > 2 and bool(sex_of(label))
    return is_word or word in ("m", "f", "w", "divers", "both")
