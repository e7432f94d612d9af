FROM python:3.11-slim

COPY . /tmp/source
RUN pip install --no-cache-dir --constraint /tmp/source/constraints.txt /tmp/source \
    && rm -rf /tmp/source \
    && useradd --create-home --uid 10001 rbi \
    && install --directory --owner rbi --mode 700 /data

USER 10001
WORKDIR /home/rbi
ENV RBI_DATA_DIR=/data PYTHONUNBUFFERED=1
EXPOSE 8581
CMD ["rbi", "serve", "--host", "0.0.0.0"]
