FROM python:3.11-slim

ENV FLAGFALL_HOME=/data NUMBA_CACHE_DIR=/home/flagfall/kernels PYTHONUNBUFFERED=1
WORKDIR /app
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . \
    && useradd --create-home --uid 1000 flagfall \
    && install -d -o flagfall /data

USER flagfall
WORKDIR /home/flagfall
# Compile the solver now, so that a container on this kind of processor starts at once.
RUN flagfall solve duopoly

VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/healthz', timeout=4)"]
CMD ["flagfall", "serve", "--host", "0.0.0.0", "--port", "8050"]
