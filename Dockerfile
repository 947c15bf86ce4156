# hubtrust as a container (docs/start/docker.md), and as a Home Assistant app (config.yaml).

# Any image with glibc, libstdc++, Python 3.11 or later and its venv module.
ARG BASE_IMAGE=docker.io/library/python:3.13-slim
# Only Home Assistant's Supervisor sets this. The last line chooses the stage by it.
ARG BUILD_ARCH=""

FROM ${BASE_IMAGE} AS build
COPY pyproject.toml README.md LICENSE /source/
COPY agent /source/agent
COPY devices_sim /source/devices_sim
# Compiling numpy or pydantic would take a Pi hours, so a missing wheel is an error.
# The last command stops the build if the base lacks a library.
RUN python3 -m venv /opt/hubtrust \
 && /opt/hubtrust/bin/pip install --quiet --disable-pip-version-check --no-cache-dir \
        --only-binary :all: "/source[notify]" \
 && /opt/hubtrust/bin/hubtrust run --help >/dev/null

FROM ${BASE_IMAGE} AS program
COPY --from=build /opt/hubtrust /opt/hubtrust
RUN echo "hubtrust:x:8787:8787::/data:/usr/sbin/nologin" >>/etc/passwd \
 && echo "hubtrust:x:8787:" >>/etc/group \
 && install -d -o 8787 -g 8787 /data
ENV PATH=/opt/hubtrust/bin:$PATH
ENTRYPOINT ["hubtrust"]

FROM program AS image
COPY --chown=8787 deploy/healthcheck.py /opt/hubtrust/
ENV HUBTRUST_STATE_DIR=/data
USER 8787:8787
VOLUME /data
EXPOSE 8787
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python3", "-I", "/opt/hubtrust/healthcheck.py"]
CMD ["run"]

# Only root can read the app's options, so the app starts as root and then changes its user.
FROM program AS image-app
CMD ["app", "--user", "hubtrust"]

FROM image${BUILD_ARCH:+-app}
