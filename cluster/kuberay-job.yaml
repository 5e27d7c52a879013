# kubectl apply -f cluster/kuberay-job.yaml
# Needs KubeRay 1.6 or later, the image from cluster/Dockerfile in a registry that the cluster can reach,
# and a PersistentVolumeClaim named pns-dist-runs.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: pns-dist
spec:
  # Without --workers the run would size itself to the pods that happen to be up when it starts.
  entrypoint: >-
    solve-or-resume.sh /runs/example maxcut:n=100000,degree=3,seed=1 --workers 32 --time-limit 2h
  backoffLimit: 5 # if the head is lost, a new cluster resumes the run
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # the head's CPUs are left to the coordinator
      template:
        spec:
          securityContext:
            fsGroup: 1000
          containers:
            - name: head
              image: pns-dist:latest
              resources:
                limits: {cpu: "2", memory: 8Gi}
              volumeMounts:
                - {name: runs, mountPath: /runs}
          volumes:
            - name: runs
              persistentVolumeClaim:
                claimName: pns-dist-runs
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 0
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: pns-dist:latest
                resources:
                  limits: {cpu: "8", memory: 16Gi}
