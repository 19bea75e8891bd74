# From the repository's root: docker build -f deploy/Dockerfile -t meterroute .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/meterroute \
    && /opt/meterroute/bin/pip install --no-cache-dir --constraint requirements.txt .

FROM python:3.11-slim
# Compiled code is cached for one kind of processor, so a family is named in place of the building machine's own.
# On ARM, build with --build-arg CPU=generic.
ARG CPU=x86-64-v3
ENV PATH=/opt/meterroute/bin:$PATH \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    NUMBA_CACHE_DIR=/tmp/numba \
    XDG_CACHE_HOME=/tmp/cache \
    METERROUTE_HOST=0.0.0.0
COPY --from=build /opt/meterroute /opt/meterroute
COPY deploy/entrypoint.sh /opt/entrypoint.sh
RUN NUMBA_CACHE_DIR=/opt/compiled meterroute warm-up && chmod -R a+rX /opt/compiled
USER 10001:10001
EXPOSE 8080
# Healthy from when it has joined its groups. A later outage of Kafka or Redis is no reason to replace the container.
HEALTHCHECK --interval=10s --start-period=3m CMD ["python", "-c", \
    "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/startedz' % (os.getenv('METERROUTE_PORT') or 8080), timeout=5)"]
ENTRYPOINT ["/bin/sh", "/opt/entrypoint.sh"]
CMD ["serve"]
