"""Words that raise a doubt about a column or a row. The lists are model-labelled.

None of them makes a column be read: that takes a known heading or a setting. They only decide what is asked, and
which answer is offered first.
"""

import re
import unicodedata

import polars as pl

# These scripts put no spaces between words, or join endings to them.
_UNSPACED = re.compile(r"[\u1100-\u11ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")
_MOST_WORDS_IN_A_LABEL = 3
# A longer text is no label, and a cell may hold a million characters that would be slow to make plain.
_LONGEST_LABEL = 300


def plain(text: str) -> str:
    """Lower-case words parted by single spaces, with no accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z])(?=\d)", " ", text)
    letters = unicodedata.normalize("NFKD", spaced.casefold().replace(".", ""))
    bare = unicodedata.normalize("NFC", re.sub(r"[\u0300-\u036f]", "", letters))
    return " ".join(re.findall(r"[^\W_]+", bare)) or text.strip()


class Vocabulary:
    """Words and phrases, parted by commas. A star at either end of one stands for the rest of a longer word."""

    def __init__(self, listing: str) -> None:
        entries = [entry.strip() for entry in listing.split(",")]
        whole, within = [], []
        for entry in entries:
            stem = re.escape(plain(entry.strip("*")))
            pattern = (r"\w*" if entry.startswith("*") else "") + stem + (r"\w*" if entry.endswith("*") else "")
            whole.append(pattern)
            within.append(stem if _UNSPACED.search(entry) else rf"\b{pattern}\b")
        self._whole = "|".join(whole)
        self._within = "|".join(within)

    def is_all_of(self, text: str) -> bool:
        """Whether `text` is one of the entries."""
        return len(text) <= _LONGEST_LABEL and re.fullmatch(self._whole, plain(text)) is not None

    def is_in(self, text: str) -> bool:
        """Whether an entry stands anywhere in `text`."""
        return re.search(self._within, plain(text)) is not None

    def found_in(self, texts: pl.Series) -> pl.Series:
        """`is_in`, for many texts at once."""
        letters = texts.str.to_lowercase().str.normalize("NFKD").str.replace_all(r"[\u0300-\u036f.]", "")
        return letters.str.normalize("NFC").str.replace_all(r"[\W_]+", " ").str.contains(self._within)

    def opens(self, text: str) -> bool:
        """Whether `text` is one of the entries, or a short label that starts with one."""
        if len(text) > _LONGEST_LABEL:
            return False
        words = plain(text)
        is_label = len(words.split()) <= _MOST_WORDS_IN_A_LABEL and re.match(self._within, words) is not None
        return is_label or self.is_all_of(text)


# What a cell may say of its row.
FAILED = Vocabulary(
    "fail*, fault*, defect*, broke*, breakdown, repair*, corrective, cm, em, emergency, unplanned, unscheduled, "
    "fatal, ng, nok, not ok, no go, bad, reject*, error, trip*, down, replace*, nio, fehler*, *ausfall, ausgefallen, "
    "defekt*, storung, reparatur, nicht bestanden, durchgefallen, instandsetzung, echec, echoue*, panne, defaill*, "
    "non conforme, ko, correcti*, corretiv*, correttiv*, curati*, fallo, falla, averia, rechazad*, falha*, "
    "reprovad*, avaria, guasto, fallit*, fout, storing, afgekeurd, fel, underkand, feil, fejl, vika, hylatty, "
    "awaria, usterka, porucha, hiba*, kaldı, arıza*, basarısız, gagal, rusak, hong, отказ*, брак, неисправ*, ремонт, "
    "не годен, βλαβη, 불합격, 불량, 고장, 실패, 수리, 사후*, 不合格, 不良, 故障, 失敗, 失败, 異常, 异常, 修理, 维修, "
    "事後*, ×"
)
SOUND = Vocabulary(
    "pass, passed, ok, okay, good, go, success*, normal, no fault, no failure, no defect, nominal, accepted, info, "
    "informational, debug, reading, pm, ppm, pdm, preventive, preventative, predictive, planned, scheduled, routine, "
    "inspection, service, servicing, calibration, lubrication, oil change, io, in ordnung, bestanden, gut, *wartung, "
    "inspektion, vorbeugend*, praventiv*, reussi*, conforme, bon, succes, preventi*, entretien, aprobad*, correcto, "
    "inspeccion, aprovad*, passou, inspecao, superat*, ispezione, goed, goedgekeurd, geslaagd, inspectie, godkand, "
    "godkjent, bestaet, hyvaksytty, huolto, sprawny, zaliczony, przeglad, vyhovuje, megfelelt, gecti, basarılı, "
    "bakım, lulus, baik, dat, норма, годен, исправ*, пройден*, осмотр, планов*, 합격, 정상, 양호, 양품, 통과, 예방*, "
    "점검, 정기*, 合格, 正常, 良品, 通过, 通過, 予防*, 预防*, 点検, 点检, 定期*, 保养, ○, ✓, ✔"
)
SURVIVED = Vocabulary(
    "censor*, right censored, suspen*, surviv*, running, still running, working, operating, alive, unfailed, "
    "not failed, in service, runout, run out, withdrawn, end, end of test, zensiert, intakt, ende, censur*, fin, "
    "цензур*, 중단, 생존, 종료, 打切*, 打ち切*, 删失, 截尾, 終了"
)
VOID = Vocabulary(
    "can, cancel*, void, duplicate, no test, nff, no fault found, ntf, no trouble found, not confirmed, "
    "false alarm, invalid, storniert, annul*, anulad*, отмен*, 취소, 取消, キャンセル"
)
ALL_WELL = Vocabulary(
    "ok, okay, all ok, all good, pass, passed, nominal, no issue*, no problem*, nothing to report, "
    "sin novedad, 정상, 이상없음, 正常, 異常なし"
)
PLANNED_WORK = Vocabulary("pm, preventive*, preventive maint*, preventative maint*, planned maint*, scheduled maint*")
NOTHING = Vocabulary("none, nil, no, n a, na, -, --, 0, kein*, aucun*, ningun*, нет, 없음, なし, 无")
DENIES_FAILURE = Vocabulary(
    "no failure*, without failure*, failure free, kein ausfall, ohne ausfall, sans panne, sin fall*"
)
TEST_ENDS = Vocabulary(
    "end, end of test*, end test, end of observation, end of run, test end*, test stopped, test complete*, "
    "test terminated, test finished, test suspended, suspended, censored, survived, still running, testende, "
    "versuchsende, fin d essai, fin de prueba, 시험종료, 시험 종료, 試験終了, 试验结束"
)
WORKFLOW = Vocabulary(
    "open, closed, close, done, complete*, comp, pending, new, in progress, resolved, fixed, verified, approved, "
    "repaired, replaced, adjusted, scrapped"
)
ENGLISH_YES, ENGLISH_NO = Vocabulary("yes, y, true, t"), Vocabulary("no, n, false, f")
YES = Vocabulary(
    "1, yes, y, true, t, x, ja, j, wahr, oui, o, vrai, si, sim, s, tak, ano, kylla, igen, evet, ya, да, 예, 네, "
    "はい, 是, 有, 유"
)
NO = Vocabulary(
    "0, no, n, false, f, nein, falsch, non, faux, nao, nee, nej, nei, nie, ne, ei, nem, hayır, tidak, нет, 아니오, "
    "아니요, いいえ, 否, 無, 无, 무"
)

# What a heading may say of its column.
OUTCOME = Vocabulary(
    "result*, outcome, verdict, pass fail, p f, judgement, judgment, *ergebnis, befund, esito, uitslag, wynik, "
    "vysledek, tulos, eredmeny, sonuc, hasil, результат*, 결과, 판정, 합부, 結果, 结果, 判定, 合否, work type, "
    "worktype, wo type, order type, job type, maintenance type, maint type, task type, activity type, "
    "type of work, type of maintenance, auftragsart, wartungsart, type d intervention, type de maintenance, "
    "tipo de mantenimiento, tipo de orden, tipo de manutencao, tipo intervento, вид работ*, 작업구분, 작업유형, "
    "작업 유형, 정비구분, 정비유형, 作業区分, 保全区分, 工单类型, 维修类型, chargeab*"
)
MARKS_SURVIVORS = Vocabulary("censor*, cens, suspen*, surviv*, pass, passed, ok, planned, scheduled, zensier*, censur*")
MARKS_FAILURES = Vocabulary(
    "fail*, fault*, defect*, broke*, event, indicator, flag, status, confirmed, valid, duplicate, same event"
)
ANY_COUNT = Vocabulary("count, counts, qty, quantity, number of, no of, num")
NUMBERED = Vocabulary("code, id, mode")
COUNT = Vocabulary(
    "failures, fails, faults, defects, returns, returned, claims, incidents, events, errors, bugs, breakdowns, "
    "repairs, replacements, removals, occurrences, rejects, crashes, stops, trips, frequency, *anzahl, menge, "
    "*ausfalle, storungen, nombre, nb, quantite, pannes, defaillances, retours, cantidad, fallos, fallas, averias, "
    "quantidade, falhas, quantita, guasti, aantal, antal, antall, liczba, ilosc, pocet, lukumaara, adet, sayısı, "
    "jumlah, количеств*, число, отказов, 건수, 수량, 횟수, 개수, 고장수, 件数, 数量, 回数, 次数, 個数, 故障数"
)
FAILURE_COUNT = Vocabulary(
    "fail*, fault*, defect*, return*, claim*, incident*, event*, error*, bug*, breakdown*, repair*, crash*"
)
USE = Vocabulary(
    "hours, hour, hrs, day, days, time, cycles, cycle, km, miles, mileage, odometer, meter, runtime, rounds, "
    "*stunden, zyklen, *zahlerstand, kilomet*, laufzeit, heures, compteur, horas, ciclos, horometro, ore, cicli, "
    "uren, timmar, godzin*, часы, наработ*, пробег, 시간, 주행*, 사이클, 時間, 走行*, 小时, 里程, サイクル"
)
DURATION = Vocabulary("downtime, down time, duration, repair, maint*, labor, labour, outage, delay, *dauer, duree, len")
CLOSING = Vocabulary("end, fixed, finish*, clos*, complet*, resolved, restored, repaired, retired, removed, decom*")
CUMULATIVE = Vocabulary("cum, cumul*, accumul*, total, age, elapsed, odometer, meter, kumul*, 누적, 累積, 累计")
RUNNING_TOTAL = Vocabulary("cum, cumul*, accumul*, odometer, meter, kumul*, 누적, 累積, 累计")
POPULATION = Vocabulary(
    "units, systems, vehicles, machines, population, fleet, fleet size, installed base, in field, in use, "
    "units in field, units in the field, units in service, units in use, units in operation, active units, "
    "fielded units, units fielded, units deployed, number of units, no of units, bestand"
)
REMARKS = Vocabulary(
    "description, note*, comment*, remark*, observation*, details, fail*, fault*, problem*, cause, symptom*, issue*, "
    "beschreibung, bemerkung*, fehler*, ursache, remarque*, 내용, 비고, 内容, 備考, 备注"
)
TEMPERATURE = Vocabulary("temp, temperat*, температур*, 온도, 温度")
PERIOD = Vocabulary("year, quarter, month, week, wk, day, period, interval, jahr, monat, woche, kw")
RATE = Vocabulary("rate, mtbf, mttf, mttr, mkbf, mmbf, availability, reliability")
RUN = Vocabulary("run, run no, test run, session, phase, lauf")
IN_SERVICE = Vocabulary(
    "in service, install*, build, built, manufactur*, commission*, cod, deliver*, sale, sold, purchase*, start up, "
    "startup, deployed, inbetrieb*, einbau*, mise en service, puesta en, instala*, ввод*, 설치*, 도입*, 設置*, "
    "導入*, 安装*, 投运*"
)
BUILT = Vocabulary("build, built, manufactur*, produc*")
SHIPPED = Vocabulary(
    "ship*, sold, sales, deliver*, produced, built, population, versand*, verkauf*, 출하*, 出荷*, 销量"
)
RETURNED = Vocabulary("return*, claims, failures, rucklauf*, retour*, devoluc*, 반품*, 返品*, 退货*")
ORDER = Vocabulary(
    "work order, wo, order, ticket, job no, job number, claim no, claim number, tir no, auftrag*, 작업지시*, 工单*"
)
COST = Vocabulary("cost, costs, kosten, cout, costo, coste, 비용, 費用, 费用")
MODE = Vocabulary("fault, problem, symptom, failed part, fehlerart")
SUBSYSTEM = Vocabulary("system, sub system, baugruppe")
RESTORED = Vocabulary("finish*, fixed, repaired, restored, resolved")
CLAIM = Vocabulary("claim*, warranty, garantie*, garantia, garanzia, reklamation*, 보증*, 保証*, 保修*, 索赔*")
DESCRIBES_FAILURE = Vocabulary(
    "repair*, fault*, fail*, problem*, cause, defect*, symptom*, complaint*, claim*, incident*, breakdown, "
    "work order, wo, work done, part, parts, fehler*, ursache, storung, reparatur, panne, averia, falla, guasto, "
    "고장, 故障, 不具合"
)
# Columns that describe a failure or a unit, and say nothing of whether it failed.
DESCRIPTIVE = Vocabulary(
    "batch, lot, shift, line, site, plant, depot, area, zone, location, station, team, crew, operator, technician, "
    "supplier, vendor, model, version, revision, rev, build, variant, config*, priority, severity, level, side, "
    "position, channel, port, slot, part, cause, problem, symptom, description, note*, comment*, remark*, cost, "
    "price, year, month, week, weekday, weekend, day, id, code, name, shipped, sold, units, schicht, standort, "
    "bauteil, ursache, beschreibung, bemerkung, fehlerart, lieu, piece, turno, causa, pieza, 부품, 원인, 내용, "
    "비고, 담당*, 작업자, 위치, 部品, 原因, 内容, 備考, 备注, 担当*, 場所, 部件"
)

# What a file's name, a sheet's name or a row's label may say.
FAILURE_NAME = Vocabulary("*fail*, fault*, *faults, *faultlog, *repair*, *incident*, claim*, *claims")
USAGE_NAME = Vocabulary("*usage*, meter*, *odometer*, *hourmeter*, *reading*, *mileage*, utilisation, utilization")
TOTAL = Vocabulary(
    "total, totals, subtotal, subtotals, sub total, grand total, sum, average, summe, *summe, gesamt*, insgesamt, "
    "*ergebnis, mittelwert, sous total, total general, somme, moyenne, suma, promedio, totale, totale complessivo, "
    "somma, soma, total geral, totaal, *totaal, summa, totalt, i alt, yhteensa, razem, celkem, osszesen, toplam, "
    "jumlah, итого, итог, всего, общий итог, συνολο, 합계, 소계, 총계, 총합계, 요약, 평균, 合計, 小計, 総計, 集計, "
    "平均, 合计, 小计, 总计, 汇总, 總計"
)
STATISTIC = Vocabulary(
    "mtbf, mttr, mean, median, avg, count, max, maximum, min, minimum, failures, failure rate, 계, 計"
)
SUMMARY_NAME = Vocabulary("summary, totals, total, overview, pivot*, dashboard, ubersicht, resume*, 요약, 集計, 汇总")
DITTO_MARKS = (
    '"',
    "''",
    '""',
    "〃",
    "\u201d",
    "\u2033",
    "ditto",
    "Ditto",
    "do.",
    "dto.",
    "idem",
    "Idem",
    "상동",
    "同上",
)
