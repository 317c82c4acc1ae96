"""The words that headers and dates use, in the common languages."""

import re
import unicodedata
from functools import lru_cache

_PLAIN_LETTERS = str.maketrans({"ł": "l", "ı": "i", "ø": "o", "đ": "d"})


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation: "Zamknięcie*" becomes "zamkniecie"."""
    decomposed = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    letters = "".join(c for c in decomposed if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters))


def _set(words: str) -> frozenset[str]:
    return frozenset([*words.split(), *map(fold, words.split())])


_DATE = _set(
    """date dates datetime timestamp tradedate datum data fecha dato tarih tanggal ngày päivä
    päivämäärä pvm handelstag börsentag stichtag séance дата ημερομηνία תאריך
    تاريخ التاريخ วันที่ 日付 日付け 年月日 日期 交易日期 날짜 일자 yyyymmdd yyyymm caldt datadate
    dlycaldt mthcaldt trddt trdmnt"""
)
_TIME = _set(
    """time times ts unix epoch zeit uhrzeit heure hora ora tijd czas время 时间 時間 時刻 period
    periode periodo day tag jour dia week month monat mois mes quarter year yr jahr année año dt
    anno jaar"""
)
_ADJUSTED = _set(
    """adj adjusted adjclose ajustado ajustada ajusté ajustée bereinigt bereinigter angepasst
    aggiustata rettificata rettificato aangepast skorygowane 調整後終値
    調整後 复权收盘价 수정종가"""
)
_CLOSE = _set(
    """close closing closeprice adjclose schluss schlusskurs schlußstand schlusspreis clôture
    fermeture cierre fechamento fecho chiusura slot slotkoers zamknięcie zamknięcia kapanış
    stängning stängningskurs slutkurs sluttkurs lukkekurs päätöskurssi záró záróár závěr
    uzavření închidere penutupan закрытие закрытия закриття κλείσιμο נעילה إغلاق الإغلاق
    終値 調整後終値 收盘 收盘价 复权收盘价 收盤 收盤價 收市 收市價 종가 수정종가"""
)
_LAST = _set(
    """last settle settlement zuletzt letzter dernier último última ultimo laatste ostatnio
    senaste siste sidste viimeisin şimdi terakhir cuối"""
)
_PRICE = _set(
    """price prices prc px nav kurs preis cours prix precio preço cotação prezzo koers prijs cena
    fiyat harga цена курс 价格 価格 基準価額 单位净值"""
)
_HIGH = _set("high hoch haut máximo máxima najwyższy")
_LOW = _set("low tief bas mínimo mínima najniższy")
_OTHER_PRICE = (_HIGH | _LOW) | _set(
    "open bid ask mid eröffnung erster ouverture apertura abertura otwarcie"
)
_OTHER_HIGH = _set("h max highest höchst höchstkurs massimo hoog askhi 高値 最高 最高价 고가")
_OTHER_LOW = _set("l min lowest tiefst tiefstkurs minimo laag bidlo 安値 最低 最低价 저가")
_RETURN = _set(
    """return returns ret rets retx logret logreturn logreturns change chg pct rf rendite renditen
    rendement rendimiento rendimento retorno rentabilidad zwrot zwrotu zmiana variação variación
    variation veränderung доходность 收益率 涨跌幅 騰落率
    수익률"""
)
_NOT_A_CLOSE = _set(
    """prev previous prior pre vortag anterior précédent precedente volume vol size qty quantity
    factor yield spread open high low"""
)
_PERMANENT_CODE = _set("permno gvkey secid stkcd")
_PASSING_NAME = _set("comnam conm ncusip")
_SYMBOL = (_PERMANENT_CODE | _PASSING_NAME) | _set(
    """symbol symbols ticker tickers tic ric isin cusip sedol cdid id code name stock asset
    security instrument series currency pair wkn símbolo symbole código тикер
    代码 股票代码 コード"""
)
_PLACE = _set("country area geo location region")
_HOLDING = _set("weight weights weighting gewicht gewichtung poids peso holding holdings")
_VOLUME = _set("volume vol tickvol volumen wolumen 成交量")
# Research databases join a frequency to an abbreviation: RET, DlyRet, Dretwd; PRC, Mclsprc.
_TOTAL_RETURN_CODE = re.compile(r"(?:dly|mth)?ret|[dwmy]retwd")
_PRICE_CODE = re.compile(r"(?:dly|mth|[dwmy]?cls)prc")
_TOTAL = _set(
    """total totals totaal totale sum summe gesamt suma average mean mittelwert moyenne promedio
    итого 合计 合計"""
)
_COVER = _set("contents structure metadata notes readme disclaimer")
_UNIT = _set("unit units einheit usd eur gbp jpy chf percent pct points pts shares index in")

_MONTH_NAMES = """
    january januar januari jänner janvier enero janeiro gennaio styczeń stycznia
    январь января ocak leden ledna tammikuuta ianuarie;
    february februar februari février febrero fevereiro febbraio luty lutego февраль февраля şubat
    únor února helmikuuta februarie;
    march märz maerz mrz mars marzo março maart mrt marts mart maret marzec marca март марта
    březen března maaliskuuta martie március;
    april avril abril aprile kwiecień kwietnia апрель апреля nisan duben dubna huhtikuuta aprilie
    április;
    may mai mayo maio maggio mei maj maja май мая mayıs květen května toukokuuta május;
    june juni juin junio junho giugno czerwiec czerwca июнь июня haziran června kesäkuuta iunie
    június;
    july juli juillet julio julho luglio lipiec lipca июль июля temmuz července heinäkuuta iulie
    július;
    august août agosto augustus augusti agustus sierpień sierpnia август августа ağustos srpen
    srpna elokuuta augusztus;
    september septembre septiembre setembro settembre wrzesień września сентябрь сентября eylül
    září syyskuuta septembrie szeptember;
    october oktober octobre octubre outubro ottobre październik października октябрь октября ekim
    říjen října lokakuuta octombrie;
    november novembre noviembre novembro listopad listopada listopadu ноябрь ноября kasım
    marraskuuta noiembrie;
    december dezember décembre diciembre dezembro dicembre desember grudzień grudnia декабрь
    декабря aralık prosinec prosince joulukuuta decembrie"""
_MONTHS = [_set(names) for names in _MONTH_NAMES.split(";")]
_KNOWN = frozenset().union(_DATE, _TIME, _CLOSE, _LAST, _PRICE, _OTHER_PRICE, _RETURN, *_MONTHS)


def _words(header: str) -> frozenset[str]:
    """The words of a header, read both as written and split as in "adjClose" or "LASTPRICE"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\w)(?=(?i:price|close))", " ", header)
    return frozenset(fold(header).split() + fold(spaced).split())


def is_known_word(word: str) -> bool:
    """Whether a word is known with exactly these accents."""
    return word.lower() in _KNOWN


def names_date(header: str) -> bool:
    return bool(_words(header) & _DATE)


def names_time(header: str) -> bool:
    """Whether a header names a date, a time or a period."""
    return names_date(header) or bool(_words(header) & _TIME and not names_return(header))


def names_symbol(header: str) -> bool:
    words = _words(header)
    return bool(words & _SYMBOL) and not (names_price(header) or words & (_RETURN | _DATE))


def names_place(header: str) -> bool:
    return bool(_words(header) & _PLACE)


def names_permanent_code(header: str) -> bool:
    """Whether a header names a code that a security keeps when its ticker or name changes."""
    return fold(header) in _PERMANENT_CODE


def names_passing_name(header: str) -> bool:
    """Whether a header names what a security was called at the time."""
    return fold(header) in _PASSING_NAME


def names_price(header: str) -> bool:
    words = _words(header) & (_CLOSE | _LAST | _PRICE | _OTHER_PRICE)
    return bool(words or _PRICE_CODE.fullmatch(fold(header)))


def names_high(header: str) -> bool:
    """Whether a header names a bar's highest price, and not a year's."""
    return bool(_words(header) & (_HIGH | _OTHER_HIGH)) and "52" not in header


def names_low(header: str) -> bool:
    return bool(_words(header) & (_LOW | _OTHER_LOW)) and "52" not in header


def names_holding(header: str) -> bool:
    return bool(_words(header) & _HOLDING)


def names_volume(header: str) -> bool:
    return bool(_words(header) & _VOLUME)


def is_adjusted(header: str) -> bool:
    """Whether a header names an adjusted close or a vendor's total return."""
    return close_rank(header) == 0 or names_total_return(header)


def names_return(header: str) -> bool:
    return bool(_words(header) & _RETURN) or names_total_return(header)


def names_total_return(header: str) -> bool:
    return bool(_TOTAL_RETURN_CODE.fullmatch(fold(header)))


def names_total(cell: str) -> bool:
    return fold(cell).partition(" ")[0] in _TOTAL


def names_cover(sheet: str) -> bool:
    return bool(_words(sheet) & _COVER)


def is_unit(cell: str) -> bool:
    return (
        cell[:1] in "([" or not fold(cell) or fold(cell) in _UNIT or "=100" in cell.replace(" ", "")
    )


@lru_cache(maxsize=4096)
def close_rank(header: str) -> int | None:
    """0 for an adjusted close, then higher for ever weaker sources of returns; None for others."""
    if names_total_return(header):
        return 2  # ahead of the raw prices that stand beside it
    words = _words(header)
    if words & (_NOT_A_CLOSE | _RETURN | _DATE | {"time"}) or "%" in header:
        return None
    bare = fold(re.sub(r"\(.*?\)|\[.*?\]", "", header))
    if words & _CLOSE:
        return 0 if words & _ADJUSTED else 1 if bare in _CLOSE else 3
    if words & _OTHER_PRICE:
        return None
    if words & _ADJUSTED and (words & _PRICE or bare.rpartition(" ")[2] in _ADJUSTED):
        return 0
    if words & _LAST:
        return 4
    if bare in _PRICE or bare == "obs value" or _PRICE_CODE.fullmatch(bare):
        return 5
    return None


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """The month that a name or an abbreviation of three letters or more stands for."""
    stem = fold(word)
    months = [n for n, names in enumerate(_MONTHS, 1) if any(m.startswith(stem) for m in names)]
    if stem == "mar":  # also starts Finnish November
        return 3
    return months[0] if len(stem) >= 3 and len(months) == 1 else None


def first_month(period: str) -> int | None:
    """The month in which a part of a year starts, for one written as Apr, M04, Q2 or S02."""
    if found := re.fullmatch(r"m ?(0?[1-9]|1[0-2])|(?:q|qtr|k|t) ?0?([1-4])", fold(period)):
        return int(found[1]) if found[1] else 3 * int(found[2]) - 2
    return {"s01": 1, "s02": 7}.get(fold(period)) or month_number(period)
