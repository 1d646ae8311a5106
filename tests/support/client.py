"""Use the app as its pages do, without a browser: in this process, or over HTTP."""

import json
import re
import secrets
import time
from dataclasses import dataclass

PASSWORD = "a long test password"
STUDY_PAGES = ("overview", "indicator", "macro", "losses", "forecasts", "stress", "lenders")
SHARED = {
    **dict.fromkeys(("lenders", "lender_type", "segment", "currency", "balanced"), "scope"),
    **dict.fromkeys(("performing", "default", "default_from", "exit_rate", "scale", "lgd"), "definitions"),
}


def in_study(page, key):
    """A control's key with its part of the study, which a test may leave out."""
    if page not in STUDY_PAGES or key == "tab" or key.startswith("@") or re.match(r"\w+/", key):
        return key
    return f"{SHARED.get(key, page)}/{key}"


def callback_body(request):
    output = {"id": "reply", "property": "data"}
    return {
        "output": "reply.data",
        "outputs": output,
        "inputs": [{"id": "request", "property": "data", "value": request}],
        "changedPropIds": ["request.data"],
    }


def components(tree):
    if isinstance(tree, dict) and "props" in tree:
        yield tree
        yield from components(tree["props"].get("children"))
    elif isinstance(tree, list | dict):
        for child in tree.values() if isinstance(tree, dict) else tree:
            yield from components(child)


def text_of(tree):
    if isinstance(tree, dict):
        return text_of(tree["props"].get("children"))
    return " ".join(map(text_of, tree)).strip() if isinstance(tree, list) else tree or ""


@dataclass
class Shown:
    client: "Client"
    page: str
    reply: dict
    visit: str

    def props(self, css="", kind=""):
        found = [each for each in components(self.reply["slots"]) if kind in ("", each["type"])]
        return [
            each["props"] for each in found if set(css.split()) <= set((each["props"].get("className") or "").split())
        ]

    def texts(self, css):
        return [text_of(each.get("children")) for each in self.props(css)]

    @property
    def errors(self):
        return self.texts("notice error")

    @property
    def exhibits(self):
        return {each["exhibit"]["key"]: each["exhibit"] for each in self.props(kind="ExportMenu")}

    @property
    def paragraphs(self):
        """A report's, each with its `item` and its `text`."""
        return [{"item": each["item"], **each["stored"]} for each in self.props(kind="Paragraph")]

    def write(self, place, text, **more):
        """Type in a report's paragraph, and give the server's answer."""
        paragraph = self.paragraphs[place]
        typed = {"item": paragraph["item"], "seen": paragraph["revision"], "text": text}
        tab = {"visit": f"{self.visit} typing", "stamp": time.time_ns() // 1000}
        return self.client.http.post("paragraph", json=typed | tab | more).json()

    @property
    def tabs(self):
        return [json.loads(each["data-argument"]) for each in self.props() if each.get("data-action") == "tab"]

    @property
    def everything(self):
        return json.dumps(self.reply, ensure_ascii=False)

    def control(self, key):
        return self.reply["shown"][in_study(self.page, key)]

    def set(self, values, wait=True):
        values = {in_study(self.page, key): value for key, value in values.items()}
        return self._again(self.reply["values"] | values, list(values), None, wait)

    def do(self, name, argument=None, wait=True):
        return self._again(self.reply["values"], [], {"name": name, "argument": argument}, wait)

    def press(self, action):
        """The first button with this action."""
        return self.do(action, self.argument(action))

    def _again(self, values, changed, action, wait):
        """As from the tab that still shows this."""
        self.client.workspace, self.client.study = self.reply["workspace"], self.reply["study"]
        tab = {"visit": self.visit, "seen": self.reply["seen"], "showing": self.reply["showing"]}
        return self.client.ask(self.page, tab | {"values": values, "changed": changed, "action": action}, wait)

    def argument(self, action):
        return next(json.loads(each["data-argument"]) for each in self.props() if each.get("data-action") == action)


class Client:
    """`http` is an httpx client."""

    def __init__(self, http):
        self.http = http
        self.held = None  # set it to a dict to be sent only what changed, as a browser is

    @property
    def workspace(self):
        """That of the tab, which every request names."""
        return self.http.params.get("workspace")

    @workspace.setter
    def workspace(self, identity):
        if identity != self.workspace:
            self.http.params = {"workspace": identity} if identity else {}

    @property
    def study(self):
        return self.http.params.get("study")

    @study.setter
    def study(self, identity):
        self.http.params = self.http.params.set("study", identity) if identity else self.http.params.remove("study")

    def sign_in(self, user, password):
        token = re.search(r'name="csrf" value="([^"]+)', self.http.get("sign-in").text)[1]
        response = self.http.post(
            "sign-in", data={"user": user, "password": password, "csrf": token}, follow_redirects=True
        )
        self.http.headers["X-CSRFToken"] = self.http.cookies.get("cartera_csrf", "")
        self.workspace = None
        if response.status_code == 200:
            self.open("workspaces")
        return response

    def open(self, page, wait=True, **address):
        return self.ask(page, {"visit": secrets.token_hex(6), "values": None} | address, wait)

    def open_with(self, page, values, wait=True):
        """Set controls without first waiting for the results of their defaults."""
        values = {in_study(page, key): value for key, value in values.items()}
        study = self.open("study").reply
        tab = {"visit": secrets.token_hex(6), "seen": study["seen"], "changed": list(values)}
        return self.ask(page, tab | {"values": study["values"] | values}, wait)

    def ask(self, page, tab, wait=True, patience=120):
        deadline = time.monotonic() + patience
        while True:
            place = {"page": page, "workspace": self.workspace, "study": self.study}
            request = place | {"stamp": time.time_ns() // 1000, "held": self.held} | tab
            response = self.http.post("_dash-update-component", json=callback_body(request))
            assert response.status_code == 200, response.text
            reply = response.json()["response"]["reply"]["data"]
            moves = reply["go"] and reply["workspace"] != self.workspace
            self.workspace = reply["workspace"]
            self.study = None if moves else (reply["go"] or "").partition("?study=")[2] or reply["study"]
            self.held = None if self.held is None else reply["held"]
            if not (wait and reply["poll"]):
                return Shown(self, page, reply, tab["visit"])
            assert time.monotonic() < deadline, "the job did not end"
            tab = {"visit": tab["visit"]} | {key: reply[key] for key in ("values", "seen", "showing")}
            time.sleep(0.15)

    def upload(self, name, content, **query):
        return self.http.put("upload", params=self.http.params.merge({"name": name, **query}), content=content)

    def store(self, name, content, **query):
        response = self.upload(name, content, **query)
        assert response.status_code == 200, response.text
        return response.json()["id"]

    def add(self, name, content, **query):
        """Upload a file and put it in the tab's study."""
        identity = self.store(name, content, **query)
        if not query:
            self.use(identity)
        return identity

    def use(self, identity):
        """Add a dataset to the tab's study, or start a study with it if the tab shows the demo."""
        shown = self.open("data").set({"@data": identity})
        if shown.reply["study"] in (None, "demo"):
            self.start(f"Study {secrets.token_hex(3)}", identity)
        else:
            shown.do("add_to_study", shown.reply["study"])

    def start(self, name, *datasets):
        self.open("new_study").set({"name": name, "datasets": list(datasets)}).do("create")
        return self.study


def send(client, files, **query):
    """Several files in one upload."""
    contents = [content.encode() if isinstance(content, str) else content for content in files.values()]
    listed = json.dumps([[name, len(content)] for name, content in zip(files, contents, strict=True)]).encode()
    return client.http.put(
        "upload",
        params=client.http.params.merge({"several": 1, **query}),
        content=b"".join([b"%08d" % len(listed), listed, *contents]),
    ).json()
