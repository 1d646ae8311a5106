"""The server's settings, from the environment. docs/deployment.md lists them."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path


@dataclass(frozen=True)
class Config:
    data_dir: Path
    sign_in: bool = True  # only `cartera serve` on a loopback address turns it off
    database_url: str = ""
    broker_url: str = ""
    path_prefix: str = "/"
    proxies: int = 0
    secure_cookies: bool = True
    session_hours: float = 8
    quota_gb: float = 20  # of uploads in the workspaces that one user owns
    min_debtors: int = 5  # behind each figure that a viewer sees of loan-level data
    oidc_issuer: str = ""
    oidc_client_id: str = ""
    oidc_client_secret: str = ""

    @classmethod
    def from_environment(cls, data_dir: Path | None = None, sign_in: bool = True) -> "Config":
        def setting(name: str, default: str = "") -> str:
            return os.environ.get(f"CARTERA_{name}") or default

        return cls(
            data_dir=(data_dir or Path(setting("DATA_DIR", str(user_data_path("cartera", appauthor=False))))).resolve(),
            sign_in=sign_in,
            database_url=setting("DATABASE_URL"),
            broker_url=setting("BROKER_URL"),
            path_prefix=f"/{setting('PATH_PREFIX').strip('/')}/".replace("//", "/"),
            proxies=int(setting("PROXIES", "0")),
            secure_cookies=setting("SECURE_COOKIES", "1") != "0",
            session_hours=float(setting("SESSION_HOURS", "8")),
            quota_gb=float(setting("QUOTA_GB", "20")),
            min_debtors=max(int(setting("MIN_DEBTORS", "5")), 1),
            oidc_issuer=setting("OIDC_ISSUER").rstrip("/"),
            oidc_client_id=setting("OIDC_CLIENT_ID"),
            oidc_client_secret=setting("OIDC_CLIENT_SECRET"),
        )
