# From the top of the checkout: docker build -f docker/Dockerfile -t citygate .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY api api
COPY balancing balancing
COPY config config
COPY jobs jobs
RUN python -m venv --without-pip /opt/citygate \
    && python -m pip --python /opt/citygate/bin/python install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-log-init --home-dir /data --shell /usr/sbin/nologin citygate \
    && install -d -o 10001 -m 700 /data
COPY --from=build /opt/citygate /opt/citygate
ENV PATH=/opt/citygate/bin:$PATH PYTHONUNBUFFERED=1 CITYGATE_KEY_FILE=/data/citygate.key
USER 10001
# With no CITYGATE_DATABASE_URL, the books are a SQLite file here. The key file is here too.
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-I", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["citygate"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
