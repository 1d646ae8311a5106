"""An owner and a viewer of one workspace."""

from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import accounts, workspace
from tests.support.client import PASSWORD


def open_shared(member, owner):
    member.workspace = owner.workspace


def owner_and_viewer(make_client, folder, **settings):
    make_client(sign_in=True, **settings)
    site = Site(Config(folder / "data"))
    clients = {}
    for name in ("owner", "viewer"):
        accounts.add(site, name, PASSWORD)
        clients[name] = make_client()
        clients[name].sign_in(name, PASSWORD)
        clients[name].open("data")
    workspace.accessible(site, "owner")[0].share("viewer", "viewer")
    open_shared(clients["viewer"], clients["owner"])
    return clients["owner"], clients["viewer"]
