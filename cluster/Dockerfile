# One image for the head and the workers. From the top of the checkout:
#   docker build -f cluster/Dockerfile -t pns-dist .
FROM python:3.11-slim

# KubeRay's health probes call wget, and under `ray up` the head sets up its workers with ssh and rsync.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openssh-client rsync wget \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml setup.py README.md /source/
COPY pns_dist /source/pns_dist
COPY problems /source/problems
COPY actors /source/actors
# Keep this version the same as in kuberay-job.yaml. The extra brings the Jobs API.
RUN pip install --no-cache-dir /source "ray[default]==2.61.0" && rm -rf /source
COPY cluster/solve-or-resume.sh /usr/local/bin/

RUN useradd --create-home --uid 1000 ray
USER ray
# `ray up` reads this from the image, and without it mounts the token under /root.
ENV HOME=/home/ray
WORKDIR /home/ray
# Of use only on nodes with the same model of CPU as this machine. Others compile on their first run.
RUN pns-dist compile
CMD ["pns-dist", "--help"]
