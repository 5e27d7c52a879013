# A head on demand and up to eight spot workers on AWS. From the top of the checkout:
#   ray up cluster/ray-launcher.yaml
# Push the image from cluster/Dockerfile to a registry that the nodes can reach, and name it below.
cluster_name: pns-dist
auth_mode: token # Ray 2.52 refuses this key: run `ray up` with the image's version
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-west-2
auth:
  ssh_user: ubuntu

docker:
  image: pns-dist:latest
  container_name: pns-dist
  head_run_options: ["--volume", "/home/ubuntu/runs:/runs"]
initialization_commands:
  - mkdir -p /home/ubuntu/runs

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0} # the head's CPUs are left to the coordinator
    node_config:
      InstanceType: m7i.xlarge
  worker:
    resources: {}
    min_workers: 0 # a run's request starts them; it waits for the first as long as its time limit
    max_workers: 8
    node_config:
      InstanceType: c7a.4xlarge
      InstanceMarketOptions: {MarketType: spot}

setup_commands: []
head_setup_commands:
  - pip install --user boto3 # for the autoscaler
head_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
