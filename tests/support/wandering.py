"""A user who tries whatever a page offers, in a random order, and notes what goes wrong."""

import json
import random
import time
from collections import Counter
from typing import Any, NamedTuple

from tests.support.client import STUDY_PAGES, components

NUMBERS = [0, 1, 2, 3, 7, 12, 0.5, 45, 100, 150, -5, 1e-9, 1e7, ""]
TEXTS = ["", "Prueba", "5", "2 3,5 -4", "B", "<b>ñ</b> {x} 100%"]
PASTED = ["1\n2\n", "1,5\t2\n3\t4\n", "2031-01\t5\n2031-04\t6\n", "x\ty\n"]
COSTLY = ("draws", "replicates", "iterations", "chains", "backtest_origins", "sample_size", "search_max_lag")
COSTLY_TABS = ("backtest", "search")


class Move(NamedTuple):
    kind: str  # set, do, export, download or write
    name: str  # of the control or the action
    value: Any = None


def values_for(control):
    props, kind = control["props"], control["type"]
    options = [each["value"] for each in props.get("data") or []]
    now = props.get("value")
    if kind == "MultiSelect":
        return [[*now, each] if each not in now else [other for other in now if other != each] for each in options]
    if kind in ("Select", "SegmentedControl"):
        return [each for each in [*options, *([None] if props.get("clearable") else [])] if each != now]
    if kind == "NumberInput":
        return [each for each in NUMBERS if props["allowDecimal"] or each == "" or each == int(each)]
    if kind == "Switch":
        return [not props["checked"]]
    return {"Slider": props.get("stops"), "ColorInput": ["#123456", "red"]}.get(kind, TEXTS)


def moves_on(shown):
    """All that can be done on the page, by control."""
    moves = {}
    for component in components(shown.reply["slots"]):
        props, found = component["props"], []
        identity = props.get("id")
        if isinstance(identity, dict) and "slot" not in identity:
            (key,) = identity.values()
            found = [Move("set", key, value) for value in values_for(component)]
        elif props.get("data-action") == "tab":
            moves[f"tab {props['data-argument']}"] = [Move("set", "tab", json.loads(props["data-argument"]))]
        elif "data-action" in props:
            found = [Move("do", props["data-action"], json.loads(props.get("data-argument", "null")))]
        elif "data-download" in props:
            found = [Move("download", props["data-download"].partition("?")[0], props["data-download"])]
        elif "data-cell" in props:
            found = [Move("do", "paste", {"text": text, "cell": json.loads(props["data-cell"])}) for text in PASTED]
        elif component["type"] == "Table" and props.get("choice"):
            found = [Move("do", props["choice"]["action"], target) for target in props["choice"]["targets"]]
        elif component["type"] == "Paragraph":
            found = [Move("write", "paragraph", (props["item"], text)) for text in TEXTS]
        elif component["type"] == "ExportMenu":
            forms = ["csv", "xlsx", *(["svg"] if props["exhibit"]["type"] == "chart" else [])]
            found = [Move("export", "export", (props["exhibit"]["key"], form)) for form in forms]
            found += [Move("do", "add_to_report", props["address"])] if props["address"] else []
        for move in found:
            moves.setdefault(move.name, []).append(move)
    return moves


def is_costly(move):
    if move.name in ("suggest", "/download/report/zip") or (move.name == "tab" and move.value in COSTLY_TABS):
        return True
    return move.kind == "set" and move.name.endswith(COSTLY) and isinstance(move.value, int | float) and move.value > 12


def results_of(shown):
    return shown.texts("figure"), shown.exhibits, [each["text"] for each in shown.paragraphs]


def is_final(shown):
    """Whether no job is running, cancelled or waiting to be started."""
    return not shown.reply["poll"] and "resume" not in moves_on(shown)


class Wanderer:
    """It prefers the controls and options that it has tried least. It cancels a job after `patience` seconds.
    If it `is_thrifty`, it leaves out what takes long."""

    def __init__(self, client, seed, log, patience, is_thrifty):
        self.client, self.random, self.log = client, random.Random(seed), log
        self.patience, self.is_thrifty = patience, is_thrifty
        self.tried, self.offered = Counter(), set()
        self.trail, self.faults = [], []

    def fault(self, text):
        self.faults.append(f"{text}\n  after {self.trail[-8:]}")
        print(self.faults[-1], flush=True)  # a long run shows it at once

    def least_tried(self, names):
        return min(names, key=lambda name: self.tried[name] + self.random.random())

    def choose(self, shown):
        offered = {}
        for name, moves in moves_on(shown).items():
            if kept := [move for move in moves if not (self.is_thrifty and is_costly(move))]:
                offered[shown.page, name.partition(":")[0], ""] = {
                    (shown.page, move.name, repr(move.value)): move for move in kept
                } | offered.get((shown.page, name.partition(":")[0], ""), {})
        self.offered.update(offered)
        if not offered:
            return None
        tabs = [each for each in offered if each[1].startswith("tab ")]
        is_done_here = all(self.tried[each] for each in offered if each not in tabs)
        control = self.least_tried(tabs if tabs and is_done_here and self.random.random() < 0.5 else offered)
        option = self.least_tried(offered[control])
        self.tried.update([control, option])
        return offered[control][option]

    def untried(self, page=None):
        return sorted(each[:2] for each in self.offered if not self.tried[each] and page in (None, each[0]))

    def finished(self, shown):
        deadline = time.monotonic() + self.patience
        while shown.reply["poll"] and time.monotonic() < deadline:
            time.sleep(0.1)
            shown = shown.do("poll", wait=False)
        return shown.do("cancel", shown.argument("cancel"), wait=False) if shown.reply["poll"] else shown

    def open(self, page, **address):
        return self.checked(self.finished(self.client.open(page, wait=False, **address)))

    def checked(self, shown):
        for record in self.log.records:
            if record.name == "cartera" and record.levelname == "ERROR":
                self.fault(f"Unexpected error: {record.getMessage()}")
        self.log.clear()
        for error in shown.errors:
            if "Someone else" in error or "Another tab" in error:
                self.fault(f"Blamed on someone else: {error}")
        return shown

    def step(self, shown):
        """The page after one more move."""
        if (move := self.choose(shown)) is None:
            return shown
        self.trail.append((shown.page, *move))
        if move.kind not in ("set", "do"):
            self.fetch(shown, move)
            return self.checked(shown.do("poll", wait=False) if move.kind == "write" else shown)
        if move.kind == "set":
            after = shown._again(shown.reply["values"] | {move.name: move.value}, [move.name], None, wait=False)
        else:
            after = shown.do(move.name, move.value, wait=False)
        if after.reply["go"]:
            return self.open(shown.page)
        after = self.checked(self.finished(after))
        self.check_controls(shown, move, after)
        if after.page != "new_study" and is_final(after):
            again = self.open(after.page, tab=after.reply["tab"])
            if is_final(again) and results_of(again) != results_of(after):
                self.fault(f"A reload shows other results: {results_of(after)!s:.400}, then {results_of(again)!s:.400}")
        return self.mended(after)

    def fetch(self, shown, move):
        if move.kind == "write":
            item, text = move.value
            answer = shown.write([each["item"] for each in shown.paragraphs].index(item), text)
            return None if "stored" in answer else self.fault(f"Not saved: {answer}")
        if move.kind == "export":
            key, form = move.value
            body = {"exhibit": shown.exhibits[key], "format": form, "record": shown.reply["record"]}
            response = self.client.http.post("export", json=body)
        else:
            address = self.client.http.base_url.join(move.value)
            params = self.client.http.params.merge(address.params)
            response = self.client.http.post(address.path, params=params, json={"values": shown.reply["values"]})
        if response.status_code != 200 and (move.kind == "export" or response.status_code not in (400, 409)):
            self.fault(f"Status {response.status_code}")

    def check_controls(self, before, move, after):
        failures = after.texts("notice error") if not after.props("toast error") else []
        if before.reply["shown"] and not after.reply["shown"] and after.page != "bin":
            self.fault("The page has no controls")
        if failures and after.page in STUDY_PAGES and move.kind == "set" and move.name != "tab":
            if move.name not in after.reply["shown"]:
                self.fault(f"The control that was just set is gone: {failures}")
            if not before.errors and not {"undo_change", "resume"} & set(moves_on(after)):
                self.fault(f"No way back from: {failures}")
        for error in after.errors:
            key = move.name.partition("/")[2].partition(":")[0]
            if (key and f"‘{key}’" in error) or "‘limit’" in error or "must be ≥" in error or "must be ≤" in error:
                self.fault(f"A spec's key in: {error}")

    def mended(self, shown):
        """Mostly, a user who meets a failure undoes it, and does not go on with a page that shows nothing."""
        for _change in range(3):
            if "undo_change" not in moves_on(shown) or self.random.random() < 0.15:
                break
            self.trail.append((shown.page, "do", "undo_change"))
            shown = self.checked(self.finished(shown.do("undo_change", shown.argument("undo_change"), wait=False)))
        return shown
