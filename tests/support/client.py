"""Use the app as its pages do, without a browser: in this process, or over HTTP."""

import json
import re
import time
from dataclasses import dataclass

PASSWORD = "a long test password"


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
    def tabs(self):
        return [json.loads(each["data-argument"]) for each in self.props() if each.get("data-action") == "tab"]

    @property
    def everything(self):
        return json.dumps(self.reply, ensure_ascii=False)

    def set(self, values, wait=True):
        return self._again(self.reply["values"] | values, None, wait)

    def do(self, name, argument=None, wait=True):
        return self._again(self.reply["values"], {"name": name, "argument": argument}, wait)

    def press(self, action):
        """The first button with this action."""
        return self.do(action, self.argument(action))

    def _again(self, values, action, wait):
        """As from the tab that still shows this."""
        self.client.workspace = self.reply["workspace"]
        return self.client.open(self.page, values, self.reply["scope"], action, wait)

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
        self.http.params = {"workspace": identity} if identity else {}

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

    def open(self, page, values=None, scope=None, action=None, wait=True, patience=120):
        deadline = time.monotonic() + patience
        while True:
            request = {
                "page": page,
                "workspace": self.workspace,
                "values": values,
                "scope": scope,
                "action": action,
                "stamp": int(1000 * time.time()),
            }
            response = self.http.post("_dash-update-component", json=callback_body(request | {"held": self.held}))
            assert response.status_code == 200, response.text
            reply = response.json()["response"]["reply"]["data"]
            self.workspace = reply["workspace"]
            self.held = None if self.held is None else reply["held"]
            if not (wait and reply["poll"]):
                return Shown(self, page, reply)
            assert time.monotonic() < deadline, "the job did not end"
            values, scope, action = reply["values"], reply["scope"], None
            time.sleep(0.15)

    def upload(self, name, content, **query):
        return self.http.put("upload", params={"name": name, **query}, content=content)

    def add(self, name, content, **query):
        response = self.upload(name, content, **query)
        assert response.status_code == 200, response.text
        return response.json()["id"]
