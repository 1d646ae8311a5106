FROM python:3.11-slim

WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip wheel --no-cache-dir --no-deps --wheel-dir dist . && pip install --no-cache-dir --no-deps dist/cartera-*.whl

RUN useradd --create-home --uid 10001 cartera && install -d -o cartera -m 700 /data
USER cartera
WORKDIR /home/cartera
ENV CARTERA_DATA_DIR=/data ARROW_DEFAULT_MEMORY_POOL=system
VOLUME /data
EXPOSE 8050

HEALTHCHECK --start-period=60s CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', 8050, timeout=10); c.request('GET', os.path.join('/', os.environ.get('CARTERA_PATH_PREFIX', ''), 'health')); assert c.getresponse().status == 200"]
CMD ["gunicorn", "app:server", "--bind", "0.0.0.0:8050", "--workers", "2", "--threads", "16", "--timeout", "300"]
