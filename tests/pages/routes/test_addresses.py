"""What proxies forward: a host without its port, and a sender's address with one."""

from services.workspaces import accounts

NGINX = {"Host": "127.0.0.1:8050", "X-Forwarded-Host": "risk.test", "X-Forwarded-Proto": "https"}
OWN, NEIGHBOUR = "https://risk.test:8443", "https://risk.test:9000"
ADMITTED = [
    {"Origin": OWN, "Sec-Fetch-Site": "same-origin"},
    {"Origin": OWN, "X-Forwarded-Port": "8443"},
    {"Origin": OWN, "Host": "risk.test:8443"},
    {"Origin": OWN, "X-Forwarded-Host": "risk.test:8443"},
    {"Origin": "https://risk.test", "X-Forwarded-Port": "8080"},  # the proxy's own port, behind a balancer
    {"Origin": "https://[2001:db8::1]:8443", "X-Forwarded-Host": "[2001:db8::1]", "Sec-Fetch-Site": "same-origin"},
]
REFUSED = [
    {"Origin": NEIGHBOUR},
    {"Origin": NEIGHBOUR, "Sec-Fetch-Site": "same-site"},
    {"Origin": NEIGHBOUR, "X-Forwarded-Port": "8443", "Host": "risk.test:8443"},
    {"Origin": NEIGHBOUR, "X-Forwarded-Host": "risk.test:8443", "Sec-Fetch-Site": "same-origin"},
    {"Origin": "https://risk.test", "Sec-Fetch-Site": "same-site"},  # port 443 is then the neighbour
    {"Origin": "https://other.test:8443", "X-Forwarded-Port": "8443", "Sec-Fetch-Site": "same-origin"},
    {"Origin": "http://127.0.0.1:8050"},
    {"Origin": "null", "Sec-Fetch-Site": "same-origin"},
]


def test_a_port_that_the_proxy_leaves_out_counts_only_if_it_is_carteras(make_client):
    http = make_client(sign_in=True, proxies=1).http
    for cases, status in ((ADMITTED, 200), (REFUSED, 403)):
        for headers in cases:
            assert http.get("health", headers=NGINX | headers).status_code == status, headers


def test_with_no_proxy_set_a_forwarded_port_is_not_believed(make_client):
    headers = {"Host": "risk.test", "Origin": OWN, "X-Forwarded-Port": "8443"}
    assert make_client(sign_in=True).http.get("health", headers=headers).status_code == 403


def test_a_new_port_or_ipv6_address_gives_no_more_guesses(make_client, site, monkeypatch):
    monkeypatch.setitem(accounts.MOST_FAILURES, "address", 2)
    monkeypatch.setattr(accounts.passwords, "matches", lambda *_: False)
    client = make_client(sign_in=True, proxies=1)
    senders = [
        ["192.0.2.1:50001", "[::ffff:192.0.2.1]:50002", "192.0.2.1"],
        ["192.0.2.2:50001", "192.0.2.2:50002", "192.0.2.2:50003"],
        ["[2001:db8::1]:50001", "2001:DB8::1:50002", "[2001:db8::2]"],
        ["[2001:db8:0:1::1%3]:50001", "2001:db8:0:1:0:0:0:1:443", "2001:db8:0:1::1"],
    ]
    for addresses in senders:
        statuses = []
        for address in addresses:
            client.http.headers["X-Forwarded-For"] = address
            statuses.append(client.sign_in(f"user at {address}", "wrong").status_code)
        assert statuses == [401, 401, 429], addresses
    logged = {row.detail for row in site.audit_log() if row.action == "sign_in_failed"}
    assert logged == {"192.0.2.1", "192.0.2.2", "2001:db8::1", "2001:db8:0:1::1"}
