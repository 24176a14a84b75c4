# From the project's root: docker build -f deploy/Dockerfile -t sprt-monitor .
FROM python:3.12-slim AS build
COPY pyproject.toml README.md /source/
COPY monitor /source/monitor
RUN python -m venv /opt/sprt-monitor && /opt/sprt-monitor/bin/pip install --no-cache-dir "/source[postgres]"

FROM python:3.12-slim
COPY --from=build /opt/sprt-monitor /opt/sprt-monitor
RUN useradd --uid 10001 --home-dir /var/lib/sprt-monitor --create-home sprt
ENV PATH=/opt/sprt-monitor/bin:$PATH
USER 10001
WORKDIR /var/lib/sprt-monitor
EXPOSE 9466
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9466/healthz')"]
ENTRYPOINT ["sprt-monitor"]
CMD ["run", "-c", "/etc/sprt-monitor/monitor.yaml"]
