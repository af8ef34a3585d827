FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv
ENV UV_PROJECT_ENVIRONMENT=/opt/survcdf UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1
WORKDIR /source
COPY pyproject.toml uv.lock README.md LICENSE ./
RUN uv sync --frozen --no-dev --no-install-project
COPY estimation estimation
COPY worker worker
COPY service service
COPY survcdf survcdf
RUN uv sync --frozen --no-dev --no-editable
# Compiled now, so that a new container starts at once. Another kind of CPU compiles them again.
RUN /opt/survcdf/bin/python -I -c "from estimation import pipeline; pipeline.warm_up()"

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home survcdf \
    && install -d -o survcdf -m 700 /data
COPY --from=build /opt/survcdf /opt/survcdf
ENV PATH=/opt/survcdf/bin:$PATH
USER 10001
WORKDIR /home/survcdf
EXPOSE 8000
CMD ["survcdf", "serve", "--host", "0.0.0.0", "--port", "8000", "--data-dir", "/data"]
