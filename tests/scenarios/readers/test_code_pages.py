"""Files in legacy code pages are read rightly, or refused with the key that settles them."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from support import at, device, lorawan
from support.readers import read_harvest_series

NAMES = {
    "cp1252": "Zürich Genève Málaga Århus Besançon Tromsø Setúbal Gießen Évry Hämeenlinna",
    "cp1250": "Łódź Wrocław Gdańsk Poznań Białystok Częstochowa Toruń Elbląg Płock Třebíč Děčín",
    "cp1251": "Москва Казань Самара Тверь Новосибирск Екатеринбург Крыша Школа Больница Вокзал Котельная",
    "cp1253": "Αθήνα Θεσσαλονίκη Πάτρα Ηράκλειο Λάρισα Βόλος Σχολείο Λιμάνι Δημαρχείο Νοσοκομείο",
    "cp1254": "İstanbul Eskişehir Muğla Diyarbakır Şanlıurfa Elazığ Balıkesir Beşiktaş",  # noqa: RUF001
    "cp1255": "ירושלים חיפה אשדוד נתניה רחובות הרצליה טבריה אילת עפולה נצרת רעננה חולון",
    "cp1256": "القاهرة الرياض بغداد دمشق عمان بيروت تونس الجزائر الرباط الدوحة مسقط الكويت",
    "gbk": "北京 上海 广州 深圳 学校 医院 火车站 水表 网关 屋顶 东区 人民公园 中山路 工业园",
    "cp932": "東京 大阪 京都 さいたま 学校 病院 ゲートウェイ 屋上 センサー 北海道 つくば 市役所",
    "cp949": "서울 부산 대구 인천 학교 병원 게이트웨이 옥상 센서 시청 광주 대전",
    "cp850": "Zürich Höngg Genève Köln Düsseldorf Besançon",
    "mac_roman": "Zürich Genève Düsseldorf Besançon Málaga",
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("pages") / "sites.csv"

    def ids(names, page, **keys):
        rows = [name if isinstance(name, bytes) else name.encode(page) for name in names]
        path.write_bytes(b"x,y,id\r\n" + b"".join(b"1,2," + row + b"\r\n" for row in rows))
        scenario = netsim.load(lorawan(a=device(at(0))) | {"gateways": {"g": {"file": path} | keys}})
        return scenario.layout.access_points.ids, "".join(scenario.warnings)

    return ids


@pytest.mark.parametrize("page", NAMES)
def test_the_key_settles_any_code_page(read, page):
    assert read(NAMES[page].split(), page, encoding=page) == (NAMES[page].split(), "")


@pytest.mark.parametrize("page", ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "gbk", "cp932"])
def test_enough_text_shows_its_code_page_and_the_guess_is_quoted(read, page):
    ids, warning = read(NAMES[page].split(), page)
    assert ids == NAMES[page].split()
    assert f'read as {page}, with "{ids[0]}"' in warning


@settings(max_examples=100)
@given(st.sampled_from(list(NAMES)), st.data())
def test_a_few_names_are_read_rightly_or_refused_with_the_key(read, page, data):
    names = data.draw(st.lists(st.sampled_from(NAMES[page].split()), min_size=3, unique=True))
    outcome = None
    with contextlib.suppress(netsim.InputError):
        outcome = read(names, page)[0]
    if outcome != names:
        with pytest.raises(netsim.InputError, match=r"line \d+ is not UTF-8.*[Ss]et encoding"):
            read(names, page)


def test_a_refusal_shows_how_the_likely_pages_read(read):
    with pytest.raises(netsim.InputError, match='"Wrocław", "Gdańsk" in cp1250'):
        read(["Wrocław", "Gdańsk"], "cp1250")


def test_a_word_that_two_pages_read_as_letters_is_quoted_for_the_user_to_judge(read):
    assert '"Plzeò". If that is wrong, set encoding' in read(["Plzeň"], "cp1250")[1]


def test_one_stray_byte_does_not_spoil_the_other_names(read):
    with pytest.raises(netsim.InputError, match="line 3 is not UTF-8, though other text"):
        read(["Zürich", "Genève".encode("cp1252")], "utf-8")


def test_a_wrong_key_is_noticed_where_it_can_be(read):
    assert read(["Zürich"], "utf-8", encoding="cp1252")[1].count("is valid UTF-8") == 1
    with pytest.raises(netsim.InputError, match="line 2 is not valid utf-8"):
        read(["Zürich"], "cp1252", encoding="utf-8")
    for name in "ansi-ish", "zlib", "punycode", "":
        with pytest.raises(netsim.InputError, match=r"gateways\.g\.encoding: .* is not an encoding"):
            read(["a"], "ascii", encoding=name)


def test_the_signs_of_units_are_western(tmp_path):
    (tmp_path / "a.csv").write_bytes("t (h),T (°C),light (µW/cm²)\n0,20,500\n1,20,700\n".encode("cp1252"))
    assert read_harvest_series(tmp_path / "a.csv", "irradiance", []).values.tolist() == [5, 7]
