FROM python:3.12.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/wattprint && /opt/wattprint/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12.11-slim-bookworm
RUN useradd --uid 10001 --create-home wattprint
COPY --from=build /opt/wattprint /opt/wattprint
ENV PATH=/opt/wattprint/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/wattprint
EXPOSE 8000
ENTRYPOINT ["wattprint"]
