import threading

import httpx

from services.operations.starting import Starting


def test_a_browser_is_answered_while_the_app_loads_and_other_requests_wait_for_it():
    may_finish = threading.Event()

    def app(_environ, start_response):
        start_response("200 OK", [])
        return [b"the app"]

    starting = Starting(lambda: may_finish.wait() and app)
    http = httpx.Client(transport=httpx.WSGITransport(starting), base_url="http://localhost/")
    first = http.get("/", headers={"Accept": "text/html"})
    assert "Cartera is starting" in first.text and first.headers["Refresh"] == "1"
    threading.Timer(0.05, may_finish.set).start()
    assert http.get("/health").text == "the app"
    http.cookies.clear()
    assert http.get("/", headers={"Accept": "text/html"}).text == "the app"
